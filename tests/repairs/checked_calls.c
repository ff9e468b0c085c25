// Each call is wrapped in a macro.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#define CHECK(x)           \
  do {                     \
    if ((x) != 0) abort(); \
  } while (0)
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t cv = PTHREAD_COND_INITIALIZER;
int n;
void* take(void* p) {
  CHECK(pthread_mutex_lock(&m));
  if (n == 0) {
    CHECK(pthread_cond_wait(&cv, &m));
  }
  assert(n > 0);
  n--;
  CHECK(pthread_mutex_unlock(&m));
  return p;
}
void* give(void* p) {
  for (int i = 0; i < 2; i++) {
    CHECK(pthread_mutex_lock(&m));
    if (++n == 1) CHECK(pthread_cond_signal(&cv));
    CHECK(pthread_mutex_unlock(&m));
  }
  return p;
}
int main(void) {
  pthread_t t[3];
  pthread_create(&t[0], NULL, take, NULL);
  pthread_create(&t[1], NULL, take, NULL);
  pthread_create(&t[2], NULL, give, NULL);
  for (int i = 0; i < 3; i++) pthread_join(t[i], NULL);
  assert(n == 0);
}
