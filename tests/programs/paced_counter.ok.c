// expect: ok
// Four workers each count three times under one lock, with a short pause inside it and a long one
// outside. Nothing reads the clock, so the pauses cannot change the total.
#include <assert.h>
#include <pthread.h>
#include <stddef.h>
#include <unistd.h>

enum { WORKERS = 4, ROUNDS = 3 };
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int total;

static void* worker(void* unused) {
  for (int round = 0; round < ROUNDS; ++round) {
    pthread_mutex_lock(&lock);
    usleep(500);
    ++total;
    pthread_mutex_unlock(&lock);
    usleep(200000);
  }
  return unused;
}

int main(void) {
  pthread_t threads[WORKERS];
  for (int i = 0; i < WORKERS; ++i) pthread_create(&threads[i], NULL, worker, NULL);
  for (int i = 0; i < WORKERS; ++i) pthread_join(threads[i], NULL);
  assert(total == WORKERS * ROUNDS);
  return 0;
}
