// A way out lies between two locks whose order depends on the data.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
typedef struct {
  pthread_mutex_t mu;
  int bal;
} Acc;
Acc x = {PTHREAD_MUTEX_INITIALIZER, 10}, y = {PTHREAD_MUTEX_INITIALIZER, 10};
int transfer(Acc* from, Acc* to, int n) {
  pthread_mutex_lock(&from->mu);
  if (from->bal < n) {
    pthread_mutex_unlock(&from->mu);
    return -1;
  }
  pthread_mutex_lock(&to->mu);
  from->bal -= n;
  to->bal += n;
  pthread_mutex_unlock(&to->mu);
  pthread_mutex_unlock(&from->mu);
  return 0;
}
void* a(void* p) {
  transfer(&x, &y, 3);
  return p;
}
void* b(void* p) {
  transfer(&y, &x, 5);
  return p;
}
int main(void) {
  pthread_t t[2];
  pthread_create(&t[0], NULL, a, NULL);
  pthread_create(&t[1], NULL, b, NULL);
  for (int i = 0; i < 2; i++) pthread_join(t[i], NULL);
  assert(x.bal + y.bal == 20);
}
