// expect: assertion
// Main leaves by pthread_exit, and an exit handler checks the total once the last thread is done.
// Each worker reads and writes the total in separate critical sections, so an update can be lost.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int total;

static void check_total(void) {
  pthread_mutex_lock(&lock);
  assert(total == 2);
  pthread_mutex_unlock(&lock);
}

static void* work(void* arg) {
  pthread_mutex_lock(&lock);
  int seen = total;
  pthread_mutex_unlock(&lock);
  pthread_mutex_lock(&lock);
  total = seen + 1;
  pthread_mutex_unlock(&lock);
  return arg;
}

int main(void) {
  atexit(check_total);
  for (int i = 0; i < 2; i++) {
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    pthread_detach(thread);
  }
  pthread_exit(NULL);
}
