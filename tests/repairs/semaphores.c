// The producer sleeps on a semaphore with the mutex held, and the consumer never frees a slot.
#include <pthread.h>
#include <semaphore.h>

static sem_t mutex, vacant, occupied;
static int slot;

static void* consume(void* unused) {
  for (int i = 0; i < 2; i++) {
    sem_wait(&occupied);
    sem_wait(&mutex);
    slot = 0;
    sem_post(&mutex);
  }
  return unused;
}

int main(void) {
  pthread_t thread;
  sem_init(&mutex, 0, 1);
  sem_init(&vacant, 0, 1);
  sem_init(&occupied, 0, 0);
  pthread_create(&thread, NULL, consume, NULL);
  for (int i = 1; i <= 2; i++) {
    sem_wait(&mutex);
    sem_wait(&vacant);
    slot = i;
    sem_post(&mutex);
    sem_post(&occupied);
  }
  pthread_join(thread, NULL);
}
