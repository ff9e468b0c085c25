// expect: ok
// Only the thread with id 0 touches the tally. An optimiser may load it ahead of the loop in both
// threads, but the program as written has no race.
#include <assert.h>
#include <pthread.h>

int tally, rounds = 3;
int owns[2][3] = {{1, 1, 1}, {0, 0, 0}};

static void* work(void* arg) {
  long id = (long)arg;
  for (int i = 0; i < rounds; i++)
    if (owns[id][i]) tally += i;
  return NULL;
}

int main(void) {
  pthread_t threads[2];
  for (long i = 0; i < 2; i++) pthread_create(&threads[i], NULL, work, (void*)i);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
  assert(tally == 3);
  return 0;
}
