// The buffer of algorithms.cpp as an ordinary program: 3 pairs, 2 operations each, capacity 2.

#include <assert.h>
#include <pthread.h>

enum { pairs = 3, operations = 2, capacity = 2 };

/// Producers take from the free places and give to the items; consumers do the reverse.
struct side {
  int stock;
  pthread_cond_t restocked;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct side places = {capacity, PTHREAD_COND_INITIALIZER};
static struct side items = {0, PTHREAD_COND_INITIALIZER};

static void* take_from(void* side) {
  struct side* from = side;
  struct side* to = from == &places ? &items : &places;
  for (int done = 0; done < operations; ++done) {
    pthread_mutex_lock(&lock);
    while (from->stock == 0) pthread_cond_wait(&from->restocked, &lock);
    --from->stock;
    ++to->stock;
    assert(to->stock <= capacity);
    pthread_cond_signal(&to->restocked);
    pthread_mutex_unlock(&lock);
  }
  return 0;
}

int main(void) {
  pthread_t threads[2 * pairs];
  for (int i = 0; i < 2 * pairs; ++i)
    pthread_create(&threads[i], 0, take_from, i < pairs ? &places : &items);
  for (int i = 0; i < 2 * pairs; ++i) pthread_join(threads[i], 0);
}
