// There is no lock at all, and no assertion would notice a lost update.
#include <pthread.h>
#include <stdio.h>

static int total;

// Adds one.
static void* count(void* unused) {
  int seen = total;
  printf("saw %d\n", seen);
  total = seen + 1;
  return unused;
}

int main(void) {
  pthread_t threads[2];
  for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, count, NULL);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}
