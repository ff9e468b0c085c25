// expect: ok
// Two workers add to a total under a lock. Main counts each worker before it starts it.
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int started;
static int total;

static void* work(void* arg) {
  (void)arg;
  pthread_mutex_lock(&lock);
  total++;
  pthread_mutex_unlock(&lock);
  return NULL;
}

int main(void) {
  pthread_t workers[2];
  for (int i = 0; i < 2; i++) {
    pthread_mutex_lock(&lock);
    started++;
    pthread_mutex_unlock(&lock);
    pthread_create(&workers[i], NULL, work, NULL);
  }
  for (int i = 0; i < 2; i++) pthread_join(workers[i], NULL);
  return total == started ? 0 : 1;
}
