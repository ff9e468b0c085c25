// The test of a loop lies outside the lock that its body takes.
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
int next, done[3];
void* work(void* a) {
  while (next < 3) {
    pthread_mutex_lock(&m);
    int j = next++;
    pthread_mutex_unlock(&m);
    assert(j < 3);
    done[j]++;
  }
  return a;
}
int main(void) {
  pthread_t t[2];
  pthread_create(&t[0], NULL, work, NULL);
  pthread_create(&t[1], NULL, work, NULL);
  for (int i = 0; i < 2; i++) pthread_join(t[i], NULL);
  assert(done[0] == 1 && done[1] == 1 && done[2] == 1);
}
