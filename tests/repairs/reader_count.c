// Readers leave without the semaphore that guards their count.
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
sem_t mutex, wrt;
int readers, data;
void* rd(void* p) {
  sem_wait(&mutex);
  readers++;
  if (readers == 1) sem_wait(&wrt);
  sem_post(&mutex);
  printf("%d\n", data);
  readers--;
  if (readers == 0) sem_post(&wrt);
  return p;
}
void* wr(void* p) {
  sem_wait(&wrt);
  data++;
  sem_post(&wrt);
  return p;
}
int main(void) {
  sem_init(&mutex, 0, 1);
  sem_init(&wrt, 0, 1);
  pthread_t t[3];
  pthread_create(&t[0], NULL, rd, NULL);
  pthread_create(&t[1], NULL, rd, NULL);
  pthread_create(&t[2], NULL, wr, NULL);
  for (int i = 0; i < 3; i++) pthread_join(t[i], NULL);
}
