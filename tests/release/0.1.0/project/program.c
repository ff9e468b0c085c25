#include <assert.h>
#include <pthread.h>

int add_to_tally(int amount);

static void* add_one(void* unused) {
  add_to_tally(1);
  return unused;
}

int main(void) {
  pthread_t other;
  pthread_create(&other, 0, add_one, 0);
  add_one(0);
  pthread_join(other, 0);
  assert(add_to_tally(0) == 2);
}
