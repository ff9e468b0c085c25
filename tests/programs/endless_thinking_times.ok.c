// expect: ok
// Three philosophers think and eat for random times, for ever. The lower fork is taken first.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static pthread_mutex_t forks[3] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER,
                                   PTHREAD_MUTEX_INITIALIZER};

static void* dine(void* arg) {
  const long me = (long)arg, next = (me + 1) % 3;
  const long first = me < next ? me : next, second = me + next - first;
  for (;;) {
    usleep(rand() % 100000);
    pthread_mutex_lock(&forks[first]);
    pthread_mutex_lock(&forks[second]);
    printf("%ld eats\n", me);
    sleep(1 + rand() % 2);
    pthread_mutex_unlock(&forks[second]);
    pthread_mutex_unlock(&forks[first]);
  }
  return NULL;
}

int main(void) {
  pthread_t threads[3];
  srand(time(NULL));
  for (long i = 0; i < 3; i++) pthread_create(&threads[i], NULL, dine, (void*)i);
  for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
}
