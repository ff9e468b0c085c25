// The order of the two locks depends on the data.
#include <pthread.h>

struct account {
  pthread_mutex_t lock;
  int balance;
};
static struct account mine = {PTHREAD_MUTEX_INITIALIZER, 5};
static struct account yours = {PTHREAD_MUTEX_INITIALIZER, 5};

static void transfer(struct account* from, struct account* to) {
  pthread_mutex_lock(&from->lock);
  pthread_mutex_lock(&to->lock);
  from->balance--;
  to->balance++;
  pthread_mutex_unlock(&to->lock);
  pthread_mutex_unlock(&from->lock);
}

static void* pay_back(void* unused) {
  transfer(&yours, &mine);
  return unused;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, pay_back, NULL);
  transfer(&mine, &yours);
  pthread_join(thread, NULL);
}
