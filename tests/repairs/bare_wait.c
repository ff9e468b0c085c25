// The wait has no condition, so a signal that comes first is lost.
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t finished = PTHREAD_COND_INITIALIZER;
static int done;

static void* child(void* unused) {
  pthread_mutex_lock(&lock);
  done = 1;
  pthread_cond_signal(&finished);
  pthread_mutex_unlock(&lock);
  return unused;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, child, NULL);
  pthread_mutex_lock(&lock);
  pthread_cond_wait(&finished, &lock);
  pthread_mutex_unlock(&lock);
  pthread_join(thread, NULL);
}
