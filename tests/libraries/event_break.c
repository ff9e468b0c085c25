// flags: -levent_core -levent_pthreads
// bug: deadlock
// A thread ends an event loop. With the bug it uses loopbreak, which is lost if it comes first.
#include <event2/event.h>
#include <event2/thread.h>
#include <pthread.h>

static struct event_base* base;

static void* stop(void* has_bug) {
  if (has_bug != NULL) event_base_loopbreak(base);
  if (has_bug == NULL) event_base_loopexit(base, NULL);
  return NULL;
}

int main(int count, char** words) {
  pthread_t stopper;
  evthread_use_pthreads();
  base = event_base_new();
  pthread_create(&stopper, NULL, stop, count > 1 ? words : NULL);
  event_base_loop(base, EVLOOP_NO_EXIT_ON_EMPTY);
  pthread_join(stopper, NULL);
  event_base_free(base);
}
