// expect: ok
// Old C that never includes <stdlib.h>. gcc knows malloc's real type all the same, so the
// program runs correctly at every optimisation level. A worker fills a block and main reads it.
#pragma GCC diagnostic ignored "-Wimplicit-function-declaration"
#pragma GCC diagnostic ignored "-Wbuiltin-declaration-mismatch"
#include <assert.h>
#include <pthread.h>

static void* worker(void* slot) {
  *(int*)slot = 7;
  return 0;
}

int main(void) {
  int* answer = (int*)malloc(sizeof *answer);
  pthread_t thread;
  pthread_create(&thread, 0, worker, answer);
  pthread_join(thread, 0);
  assert(*answer == 7);
  free(answer);
  return 0;
}
