// expect: ok
// Two threads roll dice with rand_r, each with a seed of its own.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static void* roll(void* name) {
  static _Thread_local unsigned seed = 1;
  printf("%s rolls %d\n", (char*)name, rand_r(&seed) % 6 + 1);
  return NULL;
}

int main(void) {
  pthread_t first, second;
  pthread_create(&first, NULL, roll, "north");
  pthread_create(&second, NULL, roll, "south");
  pthread_join(first, NULL);
  pthread_join(second, NULL);
  return 0;
}
