// expect: data-race
// flags: --strategy dpor
// If main takes the first permit, the worker is still blocked when the program exits. If the worker
// takes it back, its read races with main's write.
#include <pthread.h>
#include <semaphore.h>
#include <stddef.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static sem_t ready;
int setting, seen;

static void* work(void* unused) {
  sem_post(&ready);
  pthread_mutex_lock(&lock);
  pthread_mutex_unlock(&lock);
  sem_wait(&ready);
  sem_post(&ready);
  seen = setting;
  return unused;
}

int main(void) {
  pthread_t worker;
  sem_init(&ready, 0, 0);
  pthread_create(&worker, NULL, work, NULL);
  pthread_detach(worker);
  sem_wait(&ready);
  setting = 1;
  return 0;
}
