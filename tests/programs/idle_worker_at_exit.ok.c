// expect: ok
// A detached worker is asleep on its condition when main returns. That is no deadlock.
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int jobs, done;

static void* serve(void* arg) {
  pthread_mutex_lock(&lock);
  for (;;) {
    while (jobs == 0) pthread_cond_wait(&changed, &lock);
    jobs--;
    done++;
    pthread_cond_broadcast(&changed);
  }
  return arg;
}

int main(void) {
  pthread_t worker;
  pthread_create(&worker, NULL, serve, NULL);
  pthread_detach(worker);
  pthread_mutex_lock(&lock);
  jobs = 2;
  pthread_cond_broadcast(&changed);
  while (done < 2) pthread_cond_wait(&changed, &lock);
  pthread_mutex_unlock(&lock);
  return 0;
}
