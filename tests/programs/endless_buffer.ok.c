// expect: ok
// The textbook producer and consumer, which run for ever by design. Both always get on.
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>

#define SIZE 3
static int buffer[SIZE], in, out;
static sem_t empty, full;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void* producer(void* arg) {
  while (1) {
    sem_wait(&empty);
    pthread_mutex_lock(&lock);
    assert(buffer[in] == 0);
    buffer[in] = 1;
    in = (in + 1) % SIZE;
    pthread_mutex_unlock(&lock);
    sem_post(&full);
    sleep(1);
  }
  return arg;
}

static void* consumer(void* arg) {
  while (1) {
    sem_wait(&full);
    pthread_mutex_lock(&lock);
    assert(buffer[out] == 1);
    printf("took slot %d\n", out);
    buffer[out] = 0;
    out = (out + 1) % SIZE;
    pthread_mutex_unlock(&lock);
    sem_post(&empty);
    sleep(2);
  }
  return arg;
}

int main(void) {
  pthread_t a, b;
  sem_init(&empty, 0, SIZE);
  sem_init(&full, 0, 0);
  pthread_create(&a, NULL, producer, NULL);
  pthread_create(&b, NULL, consumer, NULL);
  pthread_join(a, NULL);
  pthread_join(b, NULL);
  return 0;
}
