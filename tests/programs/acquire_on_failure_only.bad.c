// expect: data-race
// The compare-exchange acquires only if it fails, and the data is read when it succeeds.
#include <pthread.h>
#include <stdatomic.h>

static int data;
static atomic_int state;

static void* publish(void* argument) {
  data = 1;
  atomic_store_explicit(&state, 1, memory_order_release);
  return argument;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, publish, NULL);
  int expected = 1;
  const int seen = atomic_compare_exchange_strong_explicit(
                       &state, &expected, 2, memory_order_release, memory_order_acquire)
                       ? data
                       : 1;
  pthread_join(thread, NULL);
  return seen - 1;
}
