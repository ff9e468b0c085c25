// One case of a switch keeps the lock.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
int st;
void* f(void* p) {
  pthread_mutex_lock(&m);
  switch (st) {
    case 0:
      st = 1;
      pthread_mutex_unlock(&m);
      break;
    case 1:
      st = 2;
      break;
    default:
      pthread_mutex_unlock(&m);
      break;
  }
  return p;
}
int main(void) {
  pthread_t t[3];
  pthread_create(&t[0], NULL, f, NULL);
  pthread_create(&t[1], NULL, f, NULL);
  pthread_create(&t[2], NULL, f, NULL);
  for (int i = 0; i < 3; i++) pthread_join(t[i], NULL);
  assert(st == 2);
}
