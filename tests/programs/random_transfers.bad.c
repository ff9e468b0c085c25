// expect: deadlock
// Each teller locks two accounts picked at random, in the order picked. Only some draws form a
// cycle.
#include <pthread.h>
#include <stdlib.h>
#include <time.h>

#define ACCOUNTS 5
static pthread_mutex_t locks[ACCOUNTS];
static int balance[ACCOUNTS];

static void* teller(void* arg) {
  int from = rand() % ACCOUNTS, to = rand() % ACCOUNTS;
  if (from == to) return arg;
  pthread_mutex_lock(&locks[from]);
  pthread_mutex_lock(&locks[to]);
  balance[from]--;
  balance[to]++;
  pthread_mutex_unlock(&locks[to]);
  pthread_mutex_unlock(&locks[from]);
  return arg;
}

int main(void) {
  pthread_t a, b;
  srand(time(NULL));
  for (int i = 0; i < ACCOUNTS; i++) pthread_mutex_init(&locks[i], NULL);
  pthread_create(&a, NULL, teller, NULL);
  pthread_create(&b, NULL, teller, NULL);
  pthread_join(a, NULL);
  pthread_join(b, NULL);
  return 0;
}
