// expect: ok
// A test that waiting for a sleeping thread does not burn processor time.
#include <assert.h>
#include <pthread.h>
#include <time.h>
#include <unistd.h>

static void* doze(void* arg) {
  sleep(1);
  return arg;
}

int main(void) {
  clock_t before = clock();
  pthread_t thread;
  pthread_create(&thread, NULL, doze, NULL);
  pthread_join(thread, NULL);
  assert(clock() - before < CLOCKS_PER_SEC / 2);
  return 0;
}
