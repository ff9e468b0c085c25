// expect: deadlock
// Two threads take two locks in opposite orders. main naps and returns, which ends the stuck
// threads with the process; the cycle is a bug all the same.
#include <pthread.h>
#include <unistd.h>

static pthread_mutex_t savings = PTHREAD_MUTEX_INITIALIZER, checking = PTHREAD_MUTEX_INITIALIZER;

static void* withdraw(void* arg) {
  pthread_mutex_lock(&savings);
  pthread_mutex_lock(&checking);
  pthread_mutex_unlock(&checking);
  pthread_mutex_unlock(&savings);
  return arg;
}

static void* deposit(void* arg) {
  pthread_mutex_lock(&checking);
  pthread_mutex_lock(&savings);
  pthread_mutex_unlock(&savings);
  pthread_mutex_unlock(&checking);
  return arg;
}

int main(void) {
  pthread_t a, b;
  pthread_create(&a, NULL, withdraw, NULL);
  pthread_create(&b, NULL, deposit, NULL);
  sleep(2);
  return 0;
}
