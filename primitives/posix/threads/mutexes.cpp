// Mutexes, spin locks and conditions, for POSIX and C11. The kernel keeps who holds and who waits;
// the objects' own memory keeps only their attributes.

#include <pthread.h>
#include <threads.h>

#include "primitives/posix/time/time.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

using abi::word;

constexpr int destroyed = -1;
/// Marks a mutex whose unlock by a thread that does not hold it fails with EPERM. POSIX asks that
/// of a recursive mutex, while in C11 and C++ it is undefined, and so a misuse.
constexpr int refuses_strangers = 0x100;
constexpr int robust = 0x200;
constexpr int type_bits = 0xff;
enum Health : unsigned { sound, has_lost_its_owner, is_inconsistent, is_unrecoverable };

/// The word that a held mutex stores. It comes from the mutex's own address, so a copy of a locked
/// mutex can be recognised.
int mark_of(const pthread_mutex_t* mutex) { return static_cast<int>(core::address_of(mutex) | 1U); }

/// The word of a mutex that its holder has tried to destroy. The kernel has let go of it.
int released_mark_of(const pthread_mutex_t* mutex) { return mark_of(mutex) ^ 2; }

int mark(pthread_mutex_t* mutex, bool is_held, int error = 0) {
  if (error == 0) core::c_library::state_of(*mutex) = is_held ? mark_of(mutex) : 0;
  return error;
}

int kind_of(pthread_mutex_t* mutex) {
  note_use(mutex);
  expect_sharable(mutex, core::c_library::spare_word_of(*mutex));
  if (const int state = core::c_library::state_of(*mutex); state != 0 && state != mark_of(mutex) &&
                                                           state != released_mark_of(mutex) &&
                                                           checks(Check::silent_misuse)) {
    fail(Verdict::misuse,
         "{thread} uses {object}, which was never initialised, or is a copy of a mutex that was "
         "locked",
         mutex);
  }
  if (core::c_library::kind_of(*mutex) == destroyed)
    misuse("{thread} uses {object} after its destruction", mutex);
  return core::c_library::kind_of(*mutex);
}

bool is_recursive(int kind) { return (kind & type_bits) == PTHREAD_MUTEX_RECURSIVE; }
bool checks_errors(int kind) { return (kind & type_bits) == PTHREAD_MUTEX_ERRORCHECK; }
bool checks_owner(int kind) { return checks_errors(kind) || (kind & refuses_strangers) != 0; }

int initialise(pthread_mutex_t* mutex, int kind, int sharing = PTHREAD_PROCESS_PRIVATE) {
  note_write(mutex, sizeof *mutex);
  const auto retired =
      static_cast<abi::Retired>(ask(Op::retire, mutex, kind != destroyed, abi::Kind::mutex));
  if (retired == abi::Retired::busy_and_released)
    core::c_library::state_of(*mutex) = released_mark_of(mutex);
  if (retired != abi::Retired::done) return EBUSY;
  if (kind != destroyed) expect_no_life(mutex, core::c_library::spare_word_of(*mutex));
  *mutex = {};
  core::c_library::kind_of(*mutex) = kind;
  if (kind != destroyed) core::c_library::spare_word_of(*mutex) = mark_of_life(mutex, sharing);
  return 0;
}

int initialise_posix(pthread_mutex_t* mutex, const pthread_mutexattr_t* attributes) {
  int kind = PTHREAD_MUTEX_DEFAULT;
  int robustness = PTHREAD_MUTEX_STALLED;
  int sharing = PTHREAD_PROCESS_PRIVATE;
  if (attributes != nullptr) {
    pthread_mutexattr_getpshared(attributes, &sharing);
    pthread_mutexattr_gettype(attributes, &kind);
    pthread_mutexattr_getrobust(attributes, &robustness);
  }
  // That is how allocators and interpreters free a child's copy of a lock.
  if (core::running_process != 0 && !process_data().has_threads &&
      !core::layout::file_contents.contains(core::address_of(mutex)))
    ask(Op::unlock, mutex, 0, abi::flag::everywhere);
  if (robustness == PTHREAD_MUTEX_ROBUST) kind |= robust | refuses_strangers;
  return initialise(mutex, is_recursive(kind) ? kind | refuses_strangers : kind, sharing);
}

/// Enters a robust mutex that the caller has just locked in its list, and returns the error that
/// the last owner's death calls for, if any.
[[gnu::noinline]] int inherit(pthread_mutex_t* mutex) {
  unsigned& health = core::c_library::health_of(*mutex);
  if (health == is_unrecoverable) {
    mark(mutex, false);
    ask(Op::unlock, mutex);
    return ENOTRECOVERABLE;
  }
  if (ask(Op::holds, mutex) == 1)
    core::c_library::next_of(*mutex) = std::exchange(thread_data().robust_mutexes, mutex);
  return health == has_lost_its_owner ? (health = is_inconsistent, EOWNERDEAD) : 0;
}

/// Takes a robust mutex that the caller is about to unlock off its list.
[[gnu::noinline]] void bequeath(pthread_mutex_t* mutex) {
  if (ask(Op::holds, mutex) > 1) return;
  void** link = &thread_data().robust_mutexes;
  while (*link != mutex) link = &core::c_library::next_of(*static_cast<pthread_mutex_t*>(*link));
  *link = std::exchange(core::c_library::next_of(*mutex), nullptr);
  if (unsigned& health = core::c_library::health_of(*mutex); health == is_inconsistent)
    health = is_unrecoverable;
}

bool is_robust(pthread_mutex_t* mutex) { return (core::c_library::kind_of(*mutex) & robust) != 0; }

int mark_taken(pthread_mutex_t* mutex, int error) {
  return mark(mutex, true, error) == 0 && is_robust(mutex) ? inherit(mutex) : error;
}

int make_consistent(pthread_mutex_t* mutex) {
  if ((kind_of(mutex) & robust) == 0 || ask(Op::holds, mutex) == 0 ||
      core::c_library::health_of(*mutex) != is_inconsistent)
    return EINVAL;
  core::c_library::health_of(*mutex) = sound;
  return 0;
}

int try_lock(pthread_mutex_t* mutex) {
  const int kind = kind_of(mutex);
  if (kind == destroyed) return EINVAL;
  const Word flags = is_recursive(kind) ? abi::flag::reentrant : 0;
  os::signal_point();
  return mark_taken(mutex, ask(Op::try_lock, mutex, 0, flags) == 0 ? 0 : EBUSY);
}

int lock(pthread_mutex_t* mutex, Deadline deadline) {
  const int kind = kind_of(mutex);
  if (kind == destroyed) return EINVAL;
  if (checks_errors(kind) && ask(Op::holds, mutex) != 0) return EDEADLK;
  if (!deadline.has_usable_clock()) return EINVAL;
  // POSIX looks at the deadline only if the call has to wait.
  if (deadline.time != nullptr && !deadline.is_valid()) return try_lock(mutex) == 0 ? 0 : EINVAL;
  return mark_taken(
      mutex, deadline.ask(Op::lock, mutex, 0, is_recursive(kind) ? abi::flag::reentrant : 0));
}

int unlock(pthread_mutex_t* mutex) {
  const int kind = kind_of(mutex);
  if (kind == destroyed) return EINVAL;
  if (core::c_library::state_of(*mutex) == released_mark_of(mutex)) return mark(mutex, false);
  if (checks_owner(kind) && ask(Op::holds, mutex) == 0) return EPERM;
  os::signal_point();
  if (is_robust(mutex)) bequeath(mutex);
  mark(mutex, false);
  return static_cast<int>(ask(Op::unlock, mutex));
}

/// A recursive mutex from the static initialiser refuses strangers too. libstdc++'s is made in the
/// same way, so only the caller tells the two apart.
int unlock_posix(pthread_mutex_t* mutex) {
  if (core::c_library::kind_of(*mutex) == PTHREAD_MUTEX_RECURSIVE && checks(Check::finer_calls) &&
      ask(Op::holds, mutex) == 0 &&
      !is_called_by(__builtin_return_address(0), core::cxx_library::thread_wrappers))
    return note_use(mutex), EPERM;
  return unlock(mutex);
}

/// Zeros, as the static initialiser leaves it, are a live condition on CLOCK_REALTIME.
struct Condition {
  clockid_t clock;
  int is_destroyed;
  Address life = 0;

  [[nodiscard]] const Condition* in_use() {
    note_use(this);
    expect_sharable(this, life);
    expect_alive(this, is_destroyed);
    return this;
  }
};

int reset(Condition* condition, Condition next, int sharing = PTHREAD_PROCESS_PRIVATE) {
  note_write(condition, sizeof *condition);
  ask(Op::retire, condition, next.is_destroyed == 0, abi::Kind::condition);
  if (next.is_destroyed == 0) {
    expect_no_life(condition, condition->life);
    next.life = mark_of_life(condition, sharing);
  }
  *condition = next;
  return 0;
}

int initialise_condition(Condition* condition, const pthread_condattr_t* attributes) {
  clockid_t clock = CLOCK_REALTIME;
  int sharing = PTHREAD_PROCESS_PRIVATE;
  if (attributes != nullptr) {
    pthread_condattr_getclock(attributes, &clock);
    pthread_condattr_getpshared(attributes, &sharing);
  }
  return reset(condition, {clock, 0}, sharing);
}

[[gnu::noinline]] int wait_with_robust(Condition* condition, pthread_mutex_t* mutex,
                                       Deadline deadline) {
  /// A destructor does this, because a wait that is cancelled also gets the mutex back.
  struct Retaken {
    pthread_mutex_t* mutex;
    int& error;
    ~Retaken() {
      if (const int inherited = mark_taken(mutex, 0)) error = inherited;
    }
  };
  bequeath(mutex);
  mark(mutex, false);
  int error = 0;
  {
    const Retaken retaken{mutex, error};
    error = deadline.ask(Op::wait, condition->in_use(), word(mutex), 0);
  }
  return error;
}

int wait(Condition* condition, pthread_mutex_t* mutex, Deadline deadline) {
  const int kind = kind_of(mutex);
  if (kind == destroyed) return EINVAL;
  if (checks_owner(kind) || is_recursive(kind)) {
    const Word levels = ask(Op::holds, mutex);
    if (levels == 0 && checks_owner(kind)) return EPERM;
    if (levels > 1) {
      fail(Verdict::misuse,
           "{thread} waits with {object} locked twice, and a wait releases it only once", mutex);
    }
  }
  if (is_robust(mutex)) return wait_with_robust(condition, mutex, deadline);
  mark(mutex, false);
  const int error = deadline.ask(Op::wait, condition->in_use(), word(mutex), 0);
  note_use(mutex);
  mark(mutex, true);
  return error;
}

int notify(Op op, Condition* condition) {
  ask(op, condition->in_use());
  return 0;
}

using Mutex = pthread_mutex_t*;
using Time = const timespec*;

void bind_spin_locks(Bindings& bindings) {
  using Spin = pthread_spinlock_t*;
  static constexpr auto reset_to = [](Spin spin, int state) {
    note_write(spin, sizeof *spin);
    ask(Op::retire, spin, state != destroyed, abi::Kind::mutex);
    // It has no room for a mark of life, but a static one starts as zeros.
    if (state != destroyed && *spin == state &&
        core::address_of(const_cast<int*>(spin)) < core::layout::system_data.begin)
      note_second_initialisation(const_cast<int*>(spin));
    *spin = state;
    return 0;
  };
  // A spin lock of zeros counts as uninitialised, because on some processors glibc takes that for a
  // locked one.
  constexpr int live = 1;
  bindings.add(
      "pthread_spin_init", +[](Spin spin) { return reset_to(spin, live); });
  bindings.add(
      "pthread_spin_destroy", +[](Spin spin) { return reset_to(spin, destroyed); });
  const auto request = [](Op op, Spin spin) {
    note_use(spin);
    expect_alive(const_cast<int*>(spin), *spin == live ? 0 : *spin == destroyed ? 1 : 2);
    return ask(op, spin) == 0 ? 0 : EBUSY;
  };
  using Request = decltype(request);
  bindings.add(
      "pthread_spin_lock", +[](Spin spin) { return Request{}(Op::lock, spin); });
  bindings.add(
      "pthread_spin_trylock", +[](Spin spin) { return Request{}(Op::try_lock, spin); });
  bindings.add(
      "pthread_spin_unlock", +[](Spin spin) { return Request{}(Op::unlock, spin); });
}

void bind_conditions(Bindings& bindings) {
  bindings.add("pthread_cond_init", initialise_condition);
  bindings.add(
      "cnd_init", +[](Condition* c) { return initialise_condition(c, nullptr); });
  bindings.add(
      {"pthread_cond_destroy", "cnd_destroy"}, +[](Condition* c) {
        return reset(c, {0, 1});
      });
  bindings.add(
      {"pthread_cond_signal", "cnd_signal"}, +[](Condition* c) { return notify(Op::signal, c); });
  bindings.add(
      {"pthread_cond_broadcast", "cnd_broadcast"},
      +[](Condition* c) { return notify(Op::broadcast, c); });
  bindings.add(
      {"pthread_cond_wait", "cnd_wait"}, +[](Condition* c, Mutex m) { return wait(c, m, {}); });
  bindings.add(
      "pthread_cond_timedwait", +[](Condition* c, Mutex m, Time t) {
        return wait(c, m, {t, c->clock});
      });
  bindings.add(
      "pthread_cond_clockwait", +[](Condition* c, Mutex m, clockid_t clock, Time t) {
        return wait(c, m, {t, clock});
      });
  bindings.add(
      "cnd_timedwait", +[](Condition* c, Mutex m, Time t) { return c11_status(wait(c, m, {t})); });
}

}  // namespace

void abandon_robust_mutexes(ThreadData& owner) {
  while (auto* mutex = static_cast<pthread_mutex_t*>(owner.robust_mutexes)) {
    owner.robust_mutexes = std::exchange(core::c_library::next_of(*mutex), nullptr);
    core::c_library::health_of(*mutex) = has_lost_its_owner;
    mark(mutex, false);
    if (os::abilities.forks) ask(Op::unlock, mutex, 0, abi::flag::everywhere);
    for (Word levels = ask(Op::holds, mutex); levels > 0; --levels) ask(Op::unlock, mutex);
  }
}

void expect_one_process(const void* object, Address& mark) {
  if (!os::abilities.forks || mark == mark_of_sharing) return;
  const auto own = static_cast<Address>(get_process_id());
  if (mark == 0) mark = own;
  if (mark != own)
    misuse(
        "{thread} uses {object}, as another process has, but it was not initialised to be "
        "shared between processes",
        object);
}

void bind_mutexes(Bindings& bindings) {
  bindings.add("pthread_mutex_init", initialise_posix);
  bindings.add(
      "mtx_init", +[](Mutex m, int type) {
        return initialise(
            m, (type & mtx_recursive) != 0 ? PTHREAD_MUTEX_RECURSIVE : PTHREAD_MUTEX_NORMAL);
      });
  bindings.add(
      {"pthread_mutex_destroy", "mtx_destroy"}, +[](Mutex m) { return initialise(m, destroyed); });
  bindings.add(
      {"pthread_mutex_lock", "mtx_lock"}, +[](Mutex m) { return lock(m, {}); });
  bindings.add("pthread_mutex_unlock", unlock_posix);
  bindings.add("mtx_unlock", unlock);
  bindings.add("pthread_mutex_trylock", try_lock);
  bindings.add("pthread_mutex_consistent", make_consistent);
  bindings.add(
      "mtx_trylock", +[](Mutex m) { return c11_status(try_lock(m)); });
  bindings.add(
      "pthread_mutex_timedlock", +[](Mutex m, Time t) { return lock(m, {t}); });
  bindings.add(
      "pthread_mutex_clocklock", +[](Mutex m, clockid_t clock, Time t) {
        return lock(m, {t, clock});
      });
  bindings.add(
      "mtx_timedlock", +[](Mutex m, Time t) { return c11_status(lock(m, {t})); });
  bind_spin_locks(bindings);
  bind_conditions(bindings);
}

}  // namespace rouse::posix
