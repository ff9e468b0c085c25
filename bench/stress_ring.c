// A stress test of atomics: two senders and two receivers share a ring whose cells have sequence
// numbers. Nearly every step is one atomic operation.

#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#ifndef SIZE
#define SIZE 200000
#endif

enum { cell_count = 64 };

struct Cell {
  atomic_long sequence;
  long payload;
};

static struct Cell cells[cell_count];
static atomic_long next_to_send, next_to_receive, received;

/// Returns the cell of the next position, once its sequence number is `lag` past that position.
static struct Cell* claim(atomic_long* next, long lag, long* position) {
  *position = atomic_fetch_add_explicit(next, 1, memory_order_relaxed);
  struct Cell* cell = &cells[*position % cell_count];
  while (atomic_load_explicit(&cell->sequence, memory_order_acquire) != *position + lag)
    sched_yield();
  return cell;
}

static void* send_all(void* unused) {
  for (long i = 0, position = 0; i < SIZE; ++i) {
    struct Cell* cell = claim(&next_to_send, 0, &position);
    cell->payload = 3;
    atomic_store_explicit(&cell->sequence, position + 1, memory_order_release);
  }
  return unused;
}

static void* receive_all(void* unused) {
  long sum = 0;
  for (long i = 0, position = 0; i < SIZE; ++i) {
    struct Cell* cell = claim(&next_to_receive, 1, &position);
    sum += cell->payload;
    atomic_store_explicit(&cell->sequence, position + cell_count, memory_order_release);
  }
  received += sum;
  return unused;
}

int main(void) {
  for (int i = 0; i < cell_count; ++i) cells[i].sequence = i;
  pthread_t threads[4];
  for (int i = 0; i < 4; ++i) pthread_create(&threads[i], 0, i < 2 ? send_all : receive_all, 0);
  for (int i = 0; i < 4; ++i) pthread_join(threads[i], 0);
  assert(received == 6L * SIZE);
  return 0;
}
