// expect: deadlock|misuse
// A snapshot copies the whole account while it is locked, mutex and all, so the copy stays locked
// for ever.
#include <pthread.h>

struct account {
  pthread_mutex_t lock;
  int balance;
};
static struct account shared = {PTHREAD_MUTEX_INITIALIZER, 0};

static int balance_of(struct account* account) {
  pthread_mutex_lock(&account->lock);
  int balance = account->balance;
  pthread_mutex_unlock(&account->lock);
  return balance;
}

static void* deposit(void* arg) {
  pthread_mutex_lock(&shared.lock);
  shared.balance += 10;
  pthread_mutex_unlock(&shared.lock);
  return arg;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, deposit, NULL);
  pthread_mutex_lock(&shared.lock);
  struct account snapshot = shared;
  pthread_mutex_unlock(&shared.lock);
  int seen = balance_of(&snapshot);
  pthread_join(thread, NULL);
  return seen == 0 || seen == 10 ? 0 : 1;
}
