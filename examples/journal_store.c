// A store with two balances, which a journal should keep consistent through any crash. It survives
// a kill, but a loss of power can keep half of a transfer, or undo one that was confirmed:
//
//   rouse check journal_store.c --faults kill
//   rouse check journal_store.c --faults power
//   rouse check journal_store.c --faults kill,power -- -DMENDED

#include <assert.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ACCOUNTS = 2, PAGE = 4096, OPENING_BALANCE = 50, AMOUNT = 30 };

struct Store {
  int accounts;
  int journal;
};

static int balance_of(const struct Store* store, long account) {
  int balance = 0;
  return pread(store->accounts, &balance, sizeof balance, account * PAGE) > 0 ? balance : 0;
}

static void write_balances(const struct Store* store, const int balances[ACCOUNTS]) {
  for (long account = 0; account < ACCOUNTS; ++account) {
    if (pwrite(store->accounts, &balances[account], sizeof(int), account * PAGE) < 0) abort();
  }
}

/// Copies the journal's entry to the accounts, if it has one. Doing that twice does no harm.
static void apply_journal(const struct Store* store) {
  int balances[ACCOUNTS];
  if (pread(store->journal, balances, sizeof balances, 0) != sizeof balances) return;
  // An entry that a crash has spoilt was never confirmed.
  if (balances[0] + balances[1] == ACCOUNTS * OPENING_BALANCE) write_balances(store, balances);
  if (fsync(store->accounts) != 0 || ftruncate(store->journal, 0) != 0) abort();
}

static void transfer(const struct Store* store, int confirmations) {
  const int balances[ACCOUNTS] = {balance_of(store, 0) - AMOUNT, balance_of(store, 1) + AMOUNT};
  if (pwrite(store->journal, balances, sizeof balances, 0) < 0) abort();
#ifdef MENDED
  // The entry must be on the disk before anything relies on it.
  if (fsync(store->journal) != 0) abort();
#endif
  if (write(confirmations, "y", 1) != 1) abort();
  apply_journal(store);
}

int main(void) {
  char folder[] = "/tmp/store-XXXXXX";
  int confirmations[2];
  if (mkdtemp(folder) == NULL || chdir(folder) != 0 || pipe(confirmations) != 0) return 2;
  const struct Store store = {open("accounts", O_CREAT | O_RDWR, 0600),
                              open("journal", O_CREAT | O_RDWR, 0600)};
  write_balances(&store, (int[]){OPENING_BALANCE, OPENING_BALANCE});
  sync();

  // The child is the machine that may crash, and the parent looks at what is left.
  if (fork() == 0) {
    transfer(&store, confirmations[1]);
    return 0;
  }
  close(confirmations[1]);
  char answer = 0;
  const bool is_confirmed = read(confirmations[0], &answer, 1) == 1;
  wait(NULL);

  apply_journal(&store);
  const int first = balance_of(&store, 0);
  const int second = balance_of(&store, 1);
  assert(first + second == ACCOUNTS * OPENING_BALANCE);
  assert(!is_confirmed || second == OPENING_BALANCE + AMOUNT);
}
