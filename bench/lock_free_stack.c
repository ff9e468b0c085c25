// A lock-free stack with release and acquire orders. Each of THREADS threads puts a parcel of its
// own on it, and then takes whichever is on top.

#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#ifndef THREADS
#define THREADS 4
#endif
#ifndef PUSH_ORDER
#define PUSH_ORDER memory_order_release
#endif

struct Parcel {
  struct Parcel* below;
  long weight;
};

static struct Parcel parcels[THREADS];
static struct Parcel* _Atomic pile;
static atomic_long carried;

static void put(struct Parcel* parcel) {
  struct Parcel* upper = atomic_load_explicit(&pile, memory_order_relaxed);
  for (;;) {
    parcel->below = upper;
    if (atomic_compare_exchange_weak_explicit(&pile, &upper, parcel, PUSH_ORDER,
                                              memory_order_relaxed))
      return;
  }
}

static struct Parcel* take(void) {
  struct Parcel* upper = atomic_load_explicit(&pile, memory_order_acquire);
  for (;;) {
    if (atomic_compare_exchange_weak_explicit(&pile, &upper, upper->below, memory_order_acquire,
                                              memory_order_acquire))
      return upper;
  }
}

static void* carry(void* own) {
  struct Parcel* parcel = own;
  parcel->weight = 2;
  put(parcel);
  atomic_fetch_add_explicit(&carried, take()->weight, memory_order_relaxed);
  return NULL;
}

int main(void) {
  pthread_t porters[THREADS];
  for (int i = 0; i < THREADS; ++i) pthread_create(&porters[i], NULL, carry, &parcels[i]);
  for (int i = 0; i < THREADS; ++i) pthread_join(porters[i], NULL);
  assert(pile == NULL && carried == 2L * THREADS);
}
