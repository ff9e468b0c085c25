// The test comes before the lock.
#include <assert.h>
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int seats = 1;

static void* book(void* unused) {
  if (seats > 0) {
    pthread_mutex_lock(&lock);
    seats--;
    pthread_mutex_unlock(&lock);
  }
  return unused;
}

int main(void) {
  pthread_t threads[2];
  for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, book, NULL);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
  assert(seats == 0);
}
