// What instrumented code calls when it runs on its own, as the programs of `rouse build` can. It
// checks nothing: atomic operations are done, and all else is ignored. rouse never loads this
// library, and answers the same calls itself.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

// Accesses and annotations. A caller removes its own arguments, so one function serves them all.

static long ignore(void) { return 0; }
#define IGNORED(name) long name(void) __attribute__((alias("ignore")));

#define IGNORED_ACCESS(kind)       \
  IGNORED(__tsan_##kind)           \
  IGNORED(__tsan_unaligned_##kind) \
  IGNORED(__tsan_volatile_##kind) IGNORED(__tsan_unaligned_volatile_##kind)
#define IGNORED_SIZE(size) IGNORED_ACCESS(read##size) IGNORED_ACCESS(write##size)
#define IGNORED_PAIR(stem, first, second) IGNORED(stem##first) IGNORED(stem##second)

IGNORED_SIZE(1)
IGNORED_SIZE(2)
IGNORED_SIZE(4)
IGNORED_SIZE(8)
IGNORED_SIZE(16)
IGNORED_PAIR(__tsan_, init, flush_memory)
IGNORED_PAIR(__tsan_, read_range, write_range)
IGNORED_PAIR(__tsan_, acquire, release)
IGNORED_PAIR(__tsan_vptr_, read, update)
IGNORED_PAIR(__tsan_func_, entry, exit)
IGNORED_PAIR(__tsan_ignore_thread_, begin, end)
IGNORED_PAIR(__tsan_mutex_, create, destroy)
IGNORED_PAIR(__tsan_mutex_, pre_lock, post_lock)
IGNORED_PAIR(__tsan_mutex_, pre_unlock, post_unlock)
IGNORED_PAIR(__tsan_mutex_, pre_signal, post_signal)
IGNORED_PAIR(__tsan_mutex_, pre_divert, post_divert)
IGNORED_PAIR(__tsan_external_, read, write)
IGNORED_PAIR(__tsan_external_register_, tag, header)
IGNORED(__tsan_external_assign_tag)
IGNORED_PAIR(__tsan_, create_fiber, destroy_fiber)
IGNORED_PAIR(__tsan_, get_current_fiber, switch_to_fiber)
IGNORED(__tsan_set_fiber_name)
IGNORED_PAIR(AnnotateHappens, Before, After)
IGNORED_PAIR(AnnotateBenign, Race, RaceSized)
IGNORED_PAIR(AnnotateIgnoreReads, Begin, End)
IGNORED_PAIR(AnnotateIgnoreWrites, Begin, End)
IGNORED_PAIR(AnnotateIgnoreSync, Begin, End)
IGNORED_PAIR(AnnotateRWLock, Acquired, Released)
IGNORED_PAIR(AnnotateRWLock, Create, CreateStatic)
IGNORED_PAIR(Annotate, RWLockDestroy, ThreadName)
IGNORED_PAIR(Annotate, NewMemory, EnableRaceDetection)
IGNORED_PAIR(AnnotateMemoryIs, Initialized, Uninitialized)

void* __tsan_memcpy(void* to, const void* from, size_t size) { return memmove(to, from, size); }
void* __tsan_memmove(void* to, const void* from, size_t size) { return memmove(to, from, size); }
void* __tsan_memset(void* to, int byte, size_t size) { return memset(to, byte, size); }

// Atomic operations. Each is sequentially consistent, which is right for any order that was asked.

typedef unsigned __int128 uint128_t;

#define UPDATE(bits, name, next)                                                                \
  uint##bits##_t __tsan_atomic##bits##_##name(uint##bits##_t* object, uint##bits##_t operand) { \
    for (uint##bits##_t old = __tsan_atomic##bits##_load(object);;) {                           \
      if (__tsan_atomic##bits##_compare_exchange_strong(object, &old, next)) return old;        \
    }                                                                                           \
  }

#define ATOMICS(bits, load)                                                                        \
  uint##bits##_t __tsan_atomic##bits##_load(uint##bits##_t* object) { return load; }               \
  uint##bits##_t __tsan_atomic##bits##_compare_exchange_val(                                       \
      uint##bits##_t* object, uint##bits##_t expected, uint##bits##_t next) {                      \
    return __sync_val_compare_and_swap(object, expected, next);                                    \
  }                                                                                                \
  int __tsan_atomic##bits##_compare_exchange_strong(                                               \
      uint##bits##_t* object, uint##bits##_t* expected, uint##bits##_t next) {                     \
    const uint##bits##_t wanted = *expected;                                                       \
    const uint##bits##_t found = __sync_val_compare_and_swap(object, wanted, next);                \
    if (found != wanted) *expected = found;                                                        \
    return found == wanted;                                                                        \
  }                                                                                                \
  int __tsan_atomic##bits##_compare_exchange_weak(uint##bits##_t* object,                          \
                                                  uint##bits##_t* expected, uint##bits##_t next) { \
    return __tsan_atomic##bits##_compare_exchange_strong(object, expected, next);                  \
  }                                                                                                \
  UPDATE(bits, exchange, operand)                                                                  \
  UPDATE(bits, fetch_add, old + operand)                                                           \
  UPDATE(bits, fetch_sub, old - operand)                                                           \
  UPDATE(bits, fetch_and, (old & operand))                                                         \
  UPDATE(bits, fetch_or, old | operand)                                                            \
  UPDATE(bits, fetch_xor, old ^ operand)                                                           \
  UPDATE(bits, fetch_nand, ~(old & operand))                                                       \
  void __tsan_atomic##bits##_store(uint##bits##_t* object, uint##bits##_t next) {                  \
    __tsan_atomic##bits##_exchange(object, next);                                                  \
  }

ATOMICS(8, __atomic_load_n(object, __ATOMIC_SEQ_CST))
ATOMICS(16, __atomic_load_n(object, __ATOMIC_SEQ_CST))
ATOMICS(32, __atomic_load_n(object, __ATOMIC_SEQ_CST))
ATOMICS(64, __atomic_load_n(object, __ATOMIC_SEQ_CST))
ATOMICS(128, __sync_val_compare_and_swap(object, 0, 0))

void __tsan_atomic_thread_fence(void) { __atomic_thread_fence(__ATOMIC_SEQ_CST); }
IGNORED(__tsan_atomic_signal_fence)

// The rest is what rouse's flags and the headers in overlay/ call.

static _Noreturn void die(const char* message) {
  fprintf(stderr, "%s\n", message);
  abort();
}

void __ubsan_handle_missing_return(void) { die("a function that must return a value did not"); }
IGNORED(__ubsan_handle_out_of_bounds)
IGNORED_PAIR(__ubsan_handle_, add_overflow, sub_overflow)
IGNORED_PAIR(__ubsan_handle_, mul_overflow, divrem_overflow)
IGNORED(__ubsan_handle_negate_overflow)
IGNORED(__sanitizer_annotate_contiguous_container)
IGNORED(rouse_end_object)
void rouse_broken_precondition(const char* message) { die(message); }

int rouse_weak_exchange(size_t size, void* object, void* expected, void* next, int success,
                        int failure) {
#define EXCHANGE(bits)                                                                   \
  if (size * CHAR_BIT == (bits) && (uintptr_t)object % size == 0) {                      \
    uint##bits##_t wanted, value;                                                        \
    memcpy(&wanted, expected, sizeof wanted);                                            \
    memcpy(&value, next, sizeof value);                                                  \
    if (__tsan_atomic##bits##_compare_exchange_strong(object, &wanted, value)) return 1; \
    memcpy(expected, &wanted, sizeof wanted);                                            \
    return 0;                                                                            \
  }
  EXCHANGE(8)
  EXCHANGE(16)
  EXCHANGE(32)
  EXCHANGE(64)
  EXCHANGE(128)
  // The program's other operations on such an object take libatomic's locks, so this one must too.
  bool (*const locked)(size_t, void*, void*, void*, int, int) =
      dlsym(RTLD_DEFAULT, "__atomic_compare_exchange");
  if (locked == NULL) die("an atomic object of this size needs -latomic");
  return locked(size, object, expected, next, success, failure);
}

long rouse_draw(void) { return -1; }
long rouse_seed(long given) { return given; }
unsigned rouse_hide_digits(void) { return 0; }

/// As in overlay/pthread.h.
struct rouse_cleanup {
  void (*function)(void*);
  void* argument;
  struct rouse_cleanup* outer;
  int is_due;
};

IGNORED(rouse_begin_cleanup)

void rouse_end_cleanup(struct rouse_cleanup* cleanup) {
  if (cleanup->is_due) cleanup->function(cleanup->argument);
}

static int sleepers;
/// Only its address matters.
static int bell;

/// The caller tests its value before it calls, and again afterwards. A notification in between is
/// missed, so the sleep is short.
void rouse_atomic_wait(void) {
  const int saved = errno;
  const struct timespec most = {0, 200000};
  __atomic_add_fetch(&sleepers, 1, __ATOMIC_SEQ_CST);
  syscall(SYS_futex, &bell, FUTEX_WAIT_PRIVATE, 0, &most);
  __atomic_sub_fetch(&sleepers, 1, __ATOMIC_SEQ_CST);
  errno = saved;
}

void rouse_atomic_notify(void) {
  if (__atomic_load_n(&sleepers, __ATOMIC_SEQ_CST) > 0)
    syscall(SYS_futex, &bell, FUTEX_WAKE_PRIVATE, INT_MAX);
}

bool rouse_await_notification(void) {
  rouse_atomic_wait();
  return true;
}
