#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int total;

int add_to_tally(int amount) {
  pthread_mutex_lock(&lock);
  const int sum = total += amount;
  pthread_mutex_unlock(&lock);
  return sum;
}
