// One way out keeps the lock, and its result is read under it.
#include <assert.h>
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int balance = 50;

static int withdraw(int amount) {
  pthread_mutex_lock(&lock);
  if (amount > balance) return -balance;
  balance -= amount;
  pthread_mutex_unlock(&lock);
  return amount;
}

static void* client(void* unused) {
  withdraw(40);
  return unused;
}

int main(void) {
  pthread_t clients[3];
  for (int i = 0; i < 3; i++) pthread_create(&clients[i], NULL, client, NULL);
  for (int i = 0; i < 3; i++) pthread_join(clients[i], NULL);
  assert(balance == 10);
}
