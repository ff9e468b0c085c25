// expect: deadlock
// One thread takes the mutex and then the rwlock, the other the reverse. main naps and returns.
#include <pthread.h>
#include <unistd.h>

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;

static void* update(void* arg) {
  pthread_mutex_lock(&log_lock);
  pthread_rwlock_wrlock(&table);
  pthread_rwlock_unlock(&table);
  pthread_mutex_unlock(&log_lock);
  return arg;
}

static void* look_up(void* arg) {
  pthread_rwlock_rdlock(&table);
  pthread_mutex_lock(&log_lock);
  pthread_mutex_unlock(&log_lock);
  pthread_rwlock_unlock(&table);
  return arg;
}

int main(void) {
  pthread_t threads[2];
  pthread_create(&threads[0], NULL, update, NULL);
  pthread_create(&threads[1], NULL, look_up, NULL);
  sleep(2);
  return 0;
}
