// expect: data-race
// Two workers add to a total with no lock. Main counts each worker under a mutex before it starts
// it, which orders nothing between the workers.
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int started;
static int total;

static void* work(void* arg) {
  (void)arg;
  total++;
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
