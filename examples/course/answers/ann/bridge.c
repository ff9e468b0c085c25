// Usage: bridge CARS. Cars with even numbers go eastwards, and the others westwards.

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_CARS = 16 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t emptied = PTHREAD_COND_INITIALIZER;
static int on_bridge[2];

static void* drive(void* argument) {
  const long car = *(const long*)argument;
  const long way = car % 2;
  const char* heading = way == 0 ? "eastwards" : "westwards";
  pthread_mutex_lock(&lock);
  while (on_bridge[1 - way] > 0) pthread_cond_wait(&emptied, &lock);
  ++on_bridge[way];
  pthread_mutex_unlock(&lock);

  printf("car %ld enters %s\n", car, heading);
  printf("car %ld leaves %s\n", car, heading);

  pthread_mutex_lock(&lock);
  if (--on_bridge[way] == 0) pthread_cond_broadcast(&emptied);
  pthread_mutex_unlock(&lock);
  return NULL;
}

int main(int count, char** words) {
  const long cars = count == 2 ? strtol(words[1], NULL, 10) : 0;
  if (cars < 1 || cars > MOST_CARS) return 2;
  pthread_t threads[MOST_CARS];
  long numbers[MOST_CARS];
  for (long car = 0; car < cars; ++car) {
    numbers[car] = car;
    pthread_create(&threads[car], NULL, drive, &numbers[car]);
  }
  for (long car = 0; car < cars; ++car) pthread_join(threads[car], NULL);
}
