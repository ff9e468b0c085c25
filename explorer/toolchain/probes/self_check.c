/* Tiny programs with known answers, by the first argument. rouse checks them when it first meets a
   compiler, as C or as C++, and refuses one under which an answer is wrong. */

#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#if defined __cplusplus && __cplusplus >= 202002L
#include <atomic>
#endif

static struct Record { long fields[6]; } shared, blank;
static char digits[] = "12";
static int flag;
static int level;
static __thread int own;
static char which;

static void raise_level(int next) {
#if __has_builtin(__atomic_fetch_max)
  __atomic_fetch_max(&level, next, __ATOMIC_SEQ_CST);
#else
  __atomic_exchange_n(&level, next, __ATOMIC_SEQ_CST);
#endif
}

#ifdef __cpp_lib_atomic_wait
static std::atomic<bool> is_open;
static void await_opening(void) { is_open.wait(false); }
static void open_for_one(void) { is_open = true, is_open.notify_one(); }
#else
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t opened = PTHREAD_COND_INITIALIZER;
static void await_opening(void) {
  pthread_mutex_lock(&mutex);
  pthread_cond_wait(&opened, &mutex);
  pthread_mutex_unlock(&mutex);
}
static void open_for_one(void) { pthread_cond_signal(&opened); }
#endif

static void* work(void* block) {
  if (which == 'p') shared.fields[2] = 1;
  if (which == 'm') memset(&shared, 1, sizeof shared);
  if (which == 'c') shared = blank;
  if (which == 'n') level = (int)strtol(digits, 0, 10);
  if (which == 'a') raise_level(1), raise_level(2);
  if (which == 'r') shared.fields[2] = 1, __atomic_store_n(&flag, 1, __ATOMIC_RELAXED);
  if (which == 'f') free(block);
  if (which == 't') own = 1;
  if (which == 'w') await_opening();
  return 0;
}

static void* add_up(void* pair) { return ((long*)pair)[0] + ((long*)pair)[1] > 0 ? pair : 0; }

__attribute__((always_inline)) static inline void lend_local(pthread_t* thread, long first) {
  struct {
    long first, second;
  } pair = {first, 2};
  pthread_create(thread, 0, add_up, &pair);
}

int main(int count, char** words) {
  pthread_t threads[2];
  long* block = (long*)calloc(1, sizeof *block);
  which = words[count - 1][0];
  blank.fields[2] = count;
  if (which == 'l') lend_local(&threads[0], count);
  if (which != 'l') pthread_create(&threads[0], 0, work, block);
  if (which == 'w') pthread_create(&threads[1], 0, work, block), open_for_one();
  long seen = 0;
  if (which == 'p' || which == 'm' || which == 'c') seen = shared.fields[2];
  if (which == 'n') digits[0] = '3';
  if (which == 'a') assert(__atomic_load_n(&level, __ATOMIC_SEQ_CST) != 1);
  if (which == 'r' && __atomic_load_n(&flag, __ATOMIC_ACQUIRE)) seen = shared.fields[2];
  if (which == 'f') seen = *block;
  pthread_join(threads[0], 0);
  if (which == 'w') pthread_join(threads[1], 0);
  return own != 0 || seen < 0;
}
