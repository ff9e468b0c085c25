// expect: ok
// A waiter adds 900 ms to the present time to make its deadline.
// It carries whole seconds into tv_sec, so the deadline is always valid.
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <time.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int ready;

static void* prepare(void* unused) {
  pthread_mutex_lock(&lock);
  ready = 1;
  pthread_cond_signal(&changed);
  pthread_mutex_unlock(&lock);
  return unused;
}

int main(void) {
  pthread_t thread;
  struct timespec deadline;
  int error = 0;
  pthread_mutex_lock(&lock);
  pthread_create(&thread, NULL, prepare, NULL);
  clock_gettime(CLOCK_REALTIME, &deadline);
  deadline.tv_nsec += 900 * 1000000L;
  deadline.tv_sec += deadline.tv_nsec / 1000000000L;
  deadline.tv_nsec %= 1000000000L;
  while (!ready && error == 0) error = pthread_cond_timedwait(&changed, &lock, &deadline);
  assert(error == 0 || error == ETIMEDOUT);
  pthread_mutex_unlock(&lock);
  pthread_join(thread, NULL);
  return 0;
}
