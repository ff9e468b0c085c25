// The wait is in an else, and the last to arrive wakes only one.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t cv = PTHREAD_COND_INITIALIZER;
int arrived;
void* f(void* a) {
  pthread_mutex_lock(&m);
  arrived++;
  if (arrived == 3) {
    pthread_cond_signal(&cv);
  } else {
    pthread_cond_wait(&cv, &m);
  }
  assert(arrived == 3);
  pthread_mutex_unlock(&m);
  return a;
}
int main(void) {
  pthread_t t[3];
  pthread_create(&t[0], NULL, f, NULL);
  pthread_create(&t[1], NULL, f, NULL);
  pthread_create(&t[2], NULL, f, NULL);
  for (int i = 0; i < 3; i++) pthread_join(t[i], NULL);
}
