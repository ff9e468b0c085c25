// bug: data-race
// Inline assembly guards a counter. With the bug, the lock is given up too early.
#include <assert.h>
#include <ck_spinlock.h>
#include <pthread.h>

static ck_spinlock_fas_t lock = CK_SPINLOCK_FAS_INITIALIZER;
static int visits;

static void* visit(void* has_bug) {
  ck_spinlock_fas_lock(&lock);
  if (has_bug == NULL) ++visits;
  ck_spinlock_fas_unlock(&lock);
  if (has_bug != NULL) ++visits;
  return NULL;
}

int main(int count, char** words) {
  pthread_t other;
  pthread_create(&other, NULL, visit, NULL);
  visit(count > 1 ? words : NULL);
  pthread_join(other, NULL);
  assert(visits == 2);
}
