// expect: deadlock
// A refused withdrawal returns with the lock held. Only a run of large random amounts is refused.
#include <pthread.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int balance = 490;

static void* spend(void* arg) {
  for (int i = 0; i < 3; i++) {
    const int amount = rand() % 100 + 1;
    pthread_mutex_lock(&lock);
    if (balance < amount) return arg;
    balance -= amount;
    pthread_mutex_unlock(&lock);
    sleep(1);
  }
  return arg;
}

int main(void) {
  srand(time(NULL));
  pthread_t other;
  pthread_create(&other, NULL, spend, NULL);
  spend(NULL);
  return pthread_join(other, NULL);
}
