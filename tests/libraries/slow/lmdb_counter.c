// flags: -llmdb
// bug: assertion
// Two threads count in a database. With the bug, the read has a transaction of its own.
#include <assert.h>
#include <lmdb.h>
#include <pthread.h>

static MDB_env* environment;
static MDB_dbi table;
static MDB_val key = {1, "n"};

static char count_in(MDB_txn* transaction) {
  MDB_val found;
  return mdb_get(transaction, table, &key, &found) == 0 ? *(char*)found.mv_data : (char)0;
}

static void* add_one(void* has_bug) {
  MDB_txn* transaction = NULL;
  mdb_txn_begin(environment, NULL, 0, &transaction);
  char next = (char)(count_in(transaction) + 1);
  if (has_bug != NULL) {
    mdb_txn_abort(transaction);
    mdb_txn_begin(environment, NULL, 0, &transaction);
  }
  MDB_val value = {1, &next};
  mdb_put(transaction, table, &key, &value, 0);
  mdb_txn_commit(transaction);
  return NULL;
}

int main(int count, char** words) {
  MDB_txn* transaction = NULL;
  pthread_t other;
  mdb_env_create(&environment);
  if (mdb_env_open(environment, "tally.mdb", MDB_NOSUBDIR, 0600) != 0) return 1;
  mdb_txn_begin(environment, NULL, 0, &transaction);
  mdb_dbi_open(transaction, NULL, 0, &table);
  mdb_txn_commit(transaction);
  pthread_create(&other, NULL, add_one, NULL);
  add_one(count > 1 ? words : NULL);
  pthread_join(other, NULL);
  mdb_txn_begin(environment, NULL, MDB_RDONLY, &transaction);
  assert(count_in(transaction) == 2);
}
