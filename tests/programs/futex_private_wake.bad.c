// expect: deadlock
// An event on a futex, whose waiter sleeps with FUTEX_WAIT_PRIVATE.
// The wake lacks the private flag, so Linux looks in another queue and wakes nobody.
#include <linux/futex.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>

static atomic_int is_set;

static void* wait_for_event(void* unused) {
  while (!atomic_load(&is_set)) syscall(SYS_futex, &is_set, FUTEX_WAIT_PRIVATE, 0, NULL, NULL, 0);
  return unused;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, wait_for_event, NULL);
  usleep(100000);
  atomic_store(&is_set, 1);
  syscall(SYS_futex, &is_set, FUTEX_WAKE, 1, NULL, NULL, 0);
  pthread_join(thread, NULL);
  return 0;
}
