// A stolen wakeup in the consumer, and a producer that signals too seldom.
#include <assert.h>
#include <pthread.h>

struct shelf {
  pthread_mutex_t lock;
  pthread_cond_t stocked;
  int count;
};
static struct shelf shelf = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0};

static void* buy(void* argument) {
  struct shelf* from = argument;
  pthread_mutex_lock(&from->lock);
  if (from->count == 0) pthread_cond_wait(&from->stocked, &from->lock);
  assert(from->count > 0);
  from->count--;
  pthread_mutex_unlock(&from->lock);
  return NULL;
}

int main(void) {
  pthread_t buyers[2];
  for (int i = 0; i < 2; i++) pthread_create(&buyers[i], NULL, buy, &shelf);
  for (int i = 0; i < 2; i++) {
    pthread_mutex_lock(&shelf.lock);
    shelf.count++;
    if (shelf.count == 1) pthread_cond_signal(&shelf.stocked);
    pthread_mutex_unlock(&shelf.lock);
  }
  for (int i = 0; i < 2; i++) pthread_join(buyers[i], NULL);
}
