// flags: -I/usr/include/apr-1.0 -lapr-1
// bug: deadlock
// A thread waits for its turn. With the bug, it waits without looking.
#include <apr_thread_cond.h>
#include <apr_thread_proc.h>

static apr_thread_mutex_t* mutex;
static apr_thread_cond_t* changed;
static int is_my_turn;

static void* await_turn(apr_thread_t* self, void* has_bug) {
  apr_thread_mutex_lock(mutex);
  if (has_bug != NULL) apr_thread_cond_wait(changed, mutex);
  while (!is_my_turn) apr_thread_cond_wait(changed, mutex);
  apr_thread_mutex_unlock(mutex);
  apr_thread_exit(self, APR_SUCCESS);
  return NULL;
}

int main(int count, char** words) {
  apr_pool_t* pool = NULL;
  apr_thread_t* waiter = NULL;
  apr_status_t status = APR_SUCCESS;
  apr_initialize();
  apr_pool_create(&pool, NULL);
  apr_thread_mutex_create(&mutex, APR_THREAD_MUTEX_DEFAULT, pool);
  apr_thread_cond_create(&changed, pool);
  apr_thread_create(&waiter, NULL, await_turn, count > 1 ? words : NULL, pool);
  apr_thread_mutex_lock(mutex);
  is_my_turn = 1;
  apr_thread_cond_signal(changed);
  apr_thread_mutex_unlock(mutex);
  apr_thread_join(&status, waiter);
  apr_terminate();
  return status;
}
