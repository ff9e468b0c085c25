// flags: -lurcu-memb
// bug: use-after-free
// A writer replaces a setting that a reader follows. With the bug, it waits for no grace period.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <urcu/urcu-memb.h>

static int* setting;

static int* boxed(int value) {
  int* box = malloc(sizeof *box);
  *box = value;
  return box;
}

static void* read_setting(void* unused) {
  urcu_memb_register_thread();
  urcu_memb_read_lock();
  const int value = *rcu_dereference(setting);
  urcu_memb_read_unlock();
  urcu_memb_unregister_thread();
  assert(value == 1 || value == 2);
  return unused;
}

int main(int count, char** words) {
  (void)words;
  pthread_t reader;
  setting = boxed(1);
  pthread_create(&reader, NULL, read_setting, NULL);
  int* old = rcu_xchg_pointer(&setting, boxed(2));
  if (count == 1) urcu_memb_synchronize_rcu();
  free(old);
  pthread_join(reader, NULL);
}
