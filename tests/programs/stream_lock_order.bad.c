// expect: deadlock
// One thread locks stdout and then the table; the other prints while it holds the table.
#include <pthread.h>
#include <stdio.h>

static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static int entries;

static void* report(void* arg) {
  flockfile(stdout);
  printf("report: ");
  pthread_mutex_lock(&table_lock);
  printf("%d entries\n", entries);
  pthread_mutex_unlock(&table_lock);
  funlockfile(stdout);
  return arg;
}

static void* add(void* arg) {
  pthread_mutex_lock(&table_lock);
  printf("adding entry %d\n", ++entries);
  pthread_mutex_unlock(&table_lock);
  return arg;
}

int main(void) {
  pthread_t reporter, adder;
  pthread_create(&reporter, NULL, report, NULL);
  pthread_create(&adder, NULL, add, NULL);
  pthread_join(reporter, NULL);
  pthread_join(adder, NULL);
  return 0;
}
