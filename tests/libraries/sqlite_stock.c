// flags: -lsqlite3
// bug: assertion
// Two buyers want the last item. With the bug, each asks for the count of changes outside the lock.
#include <assert.h>
#include <pthread.h>
#include <sqlite3.h>

static sqlite3* shop;
static int has_bug;

static void* buy(void* bought) {
  sqlite3_mutex* lock = has_bug ? NULL : sqlite3_db_mutex(shop);
  sqlite3_mutex_enter(lock);
  sqlite3_exec(shop, "update stock set n = n - 1 where n > 0", NULL, NULL, NULL);
  *(int*)bought = sqlite3_changes(shop);
  sqlite3_mutex_leave(lock);
  return NULL;
}

int main(int count, char** words) {
  (void)words;
  has_bug = count > 1;
  int bought[2];
  pthread_t other;
  sqlite3_open(":memory:", &shop);
  sqlite3_exec(shop, "create table stock (n); insert into stock values (1)", NULL, NULL, NULL);
  pthread_create(&other, NULL, buy, &bought[0]);
  buy(&bought[1]);
  pthread_join(other, NULL);
  assert(bought[0] + bought[1] == 1);
  return sqlite3_close(shop);
}
