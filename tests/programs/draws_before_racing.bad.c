// expect: data-race
// A new thread draws a number and writes before its first scheduling point, with no lock.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
unsigned seed;
int pick;

static void* draw(void* arg) {
  pick = rand_r(&seed);
  return arg;
}

static void* show(void* arg) {
  pthread_mutex_lock(&lock);
  printf("%d\n", pick);
  pthread_mutex_unlock(&lock);
  return arg;
}

int main(void) {
  pthread_t threads[2];
  pthread_create(&threads[0], NULL, show, NULL);
  printf("%u\n", seed);
  pthread_create(&threads[1], NULL, draw, NULL);
  return pthread_detach(threads[0]);
}
