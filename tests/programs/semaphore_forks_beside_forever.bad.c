// expect: deadlock
// Three philosophers each take the left fork first; the forks are semaphores. A waiter thread keeps
// running for ever, but the philosophers can reach a point from which none of them ever moves
// again.
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>

static sem_t forks[3];

static void* philosopher(void* arg) {
  long i = (long)arg;
  while (1) {
    sem_wait(&forks[i]);
    sem_wait(&forks[(i + 1) % 3]);
    printf("%ld eats\n", i);
    sem_post(&forks[(i + 1) % 3]);
    sem_post(&forks[i]);
  }
  return NULL;
}

static void* waiter(void* arg) {
  while (1) {
    puts("more wine?");
    sleep(1);
  }
  return arg;
}

int main(void) {
  pthread_t threads[4];
  for (int i = 0; i < 3; i++) sem_init(&forks[i], 0, 1);
  for (long i = 0; i < 3; i++) pthread_create(&threads[i], NULL, philosopher, (void*)i);
  pthread_create(&threads[3], NULL, waiter, NULL);
  for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
  return 0;
}
