// expect: ok
// main asks for the range of priorities of the ordinary policy and gives a worker the middle one.
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <stddef.h>

static void* worker(void* flag) {
  *(int*)flag = 1;
  return NULL;
}

int main(void) {
  const int low = sched_get_priority_min(SCHED_OTHER), high = sched_get_priority_max(SCHED_OTHER);
  const struct sched_param middle = {.sched_priority = (low + high) / 2};
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setschedparam(&attributes, &middle);
  int ran = 0;
  pthread_t thread;
  pthread_create(&thread, &attributes, worker, &ran);
  pthread_attr_destroy(&attributes);
  pthread_join(thread, NULL);
  assert(ran);
  return 0;
}
