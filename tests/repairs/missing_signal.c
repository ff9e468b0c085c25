// Nobody tells the worker that it is closing time.
#include <pthread.h>

struct office {
  pthread_mutex_t lock;
  pthread_cond_t news;
  int jobs;
  int closed;
};

static void* work(void* argument) {
  struct office* own = argument;
  pthread_mutex_lock(&own->lock);
  while (own->jobs == 0 && !own->closed) pthread_cond_wait(&own->news, &own->lock);
  pthread_mutex_unlock(&own->lock);
  return NULL;
}

int main(void) {
  struct office office = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0, 0};
  pthread_t workers[2];
  for (int i = 0; i < 2; i++) pthread_create(&workers[i], NULL, work, &office);
  pthread_mutex_lock(&office.lock);
  office.closed = 1;  // for good
  pthread_mutex_unlock(&office.lock);
  for (int i = 0; i < 2; i++) pthread_join(workers[i], NULL);
}
