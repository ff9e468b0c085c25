// Reader-writer locks. As in glibc, readers go first unless the lock's kind says otherwise.

#include <pthread.h>

#include <algorithm>
#include <string>

#include "core/platform/cxx_library.hpp"
#include "primitives/posix/time/time.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

constexpr std::uint32_t readers = 0xffff;
constexpr std::uint32_t one_waiting_writer = 1U << 16U;
constexpr std::uint32_t waiting_writers = 0xfffU << 16U;
constexpr std::uint32_t destroyed_bit = 1U << 30U;
constexpr std::uint32_t writer = 1U << 31U;

using Lock = pthread_rwlock_t*;

std::uint32_t& state_of(Lock lock) { return core::c_library::state_of(*lock); }

void use(Lock lock) {
  note_use(lock);
  expect_sharable(lock, core::c_library::spare_word_of(*lock));
  if ((state_of(lock) & destroyed_bit) != 0)
    misuse("{thread} uses {object} after its destruction", lock);
}

bool prefers_writers(Lock lock) {
  return core::c_library::kind_of(*lock) == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
}

/// The calling thread's entry for a lock that it holds, or for null a free entry.
void** entry_of(Lock lock) {
  auto& held = thread_data().rwlocks;
  auto* found = std::find(held.begin(), held.end(), lock);
  return found == held.end() ? nullptr : found;
}

std::uint32_t obstacles(Lock lock, bool to_write) {
  if (to_write) return writer | readers;
  return prefers_writers(lock) ? writer | waiting_writers : writer;
}

/// POSIX lets a reader lock again. C++ forbids that, and on other systems a waiting writer makes it
/// a deadlock.
void forbid_second_hold(Lock lock) {
  if (entry_of(lock) != nullptr && (state_of(lock) & writer) == 0 && checks(Check::silent_misuse) &&
      ask(Op::via_shared_mutex) != 0)
    misuse("{thread} locks the shared mutex {object}, which it already holds", lock);
}

int take(Lock lock, bool to_write) {
  void** entry = entry_of(nullptr);
  if (entry == nullptr)
    fail(Verdict::error, "{thread} passes rouse's limit of 48 rwlocks held at once");
  *entry = lock;
  state_of(lock) += to_write ? writer : 1;
  return 0;
}

template <bool to_write>
int acquire(Lock lock, Deadline deadline) {
  use(lock);
  if (entry_of(lock) != nullptr && (state_of(lock) & writer) != 0) return EDEADLK;
  if (!to_write) forbid_second_hold(lock);
  const bool announces = to_write && prefers_writers(lock);
  if (announces) {
    ask(Op::access, lock, 0, orders_nothing, "announce");
    state_of(lock) += one_waiting_writer;
  }
  const int error =
      deadline.ask(Op::await, lock, abi::guard(obstacles(lock, to_write), 0),
                   to_write ? 0 : abi::flag::shared, to_write ? "write-lock" : "read-lock");
  if (announces) {
    if (error != 0) ask(Op::release, lock);
    state_of(lock) -= one_waiting_writer;
  }
  return error != 0 ? error : take(lock, to_write);
}

template <bool to_write>
int attempt(Lock lock) {
  use(lock);
  if (!to_write) forbid_second_hold(lock);
  ask(Op::access, lock, 0, abi::flag::attempt | orders_nothing,
      to_write ? "try-write-lock" : "try-read-lock");
  if ((state_of(lock) & obstacles(lock, to_write)) != 0) return EBUSY;
  ask(Op::settled, lock, 0, to_write ? 0 : abi::flag::shared);
  return take(lock, to_write);
}

/// Unlocks. `is_wrong_call` tells whether a C++ caller has used the unlock of the other mode.
int end_hold(Lock lock, bool (*is_wrong_call)(void* caller, bool is_writer), void* caller) {
  use(lock);
  void** entry = entry_of(lock);
  if (entry == nullptr)
    fail(Verdict::misuse, "{thread} unlocks {object}, which it does not hold", lock);
  const bool is_writer = (state_of(lock) & writer) != 0;
  if (checks(Check::silent_misuse) && is_wrong_call(caller, is_writer)) {
    misuse("{thread} calls {text}", lock,
           is_writer ? "unlock_shared() on a shared mutex that it holds exclusively"
                     : "unlock() on a shared mutex that it holds only for reading");
  }
  os::signal_point();
  ask(Op::release, lock, 0, is_writer ? 0 : abi::flag::shared, "unlock");
  *entry = nullptr;
  state_of(lock) -= is_writer ? writer : 1;
  return 0;
}

int unlock_rwlock(Lock lock) {
  const auto is_wrong_call = [](void* caller, bool is_writer) {
    return is_called_by(
        caller, is_writer ? core::cxx_library::shared_unlock : core::cxx_library::exclusive_unlock);
  };
  return end_hold(lock, is_wrong_call, __builtin_return_address(0));
}

int initialise_rwlock(Lock lock, const pthread_rwlockattr_t* attributes) {
  int kind = PTHREAD_RWLOCK_DEFAULT_NP;
  int sharing = PTHREAD_PROCESS_PRIVATE;
  if (attributes != nullptr) {
    pthread_rwlockattr_getkind_np(attributes, &kind);
    pthread_rwlockattr_getpshared(attributes, &sharing);
  }
  note_write(lock, sizeof *lock);
  // The lock's bytes may hold anything before this, so only the caller's own hold can be tested.
  // Another thread's hold shows as a race.
  if (entry_of(lock) != nullptr && checks(Check::silent_misuse)) {
    misuse("{thread} initialises {object} while it is locked", lock);
    *entry_of(lock) = nullptr;
  }
  ask(Op::retire, lock, true, abi::Kind::object);
  expect_no_life(lock, core::c_library::spare_word_of(*lock));
  *lock = {};
  core::c_library::spare_word_of(*lock) = mark_of_life(lock, sharing);
  core::c_library::kind_of(*lock) = kind;
  return 0;
}

int destroy(Lock lock) {
  note_write(lock, sizeof *lock);
  if ((state_of(lock) & (writer | readers)) != 0) {
    misuse("{thread} destroys {object} while it is locked", lock);
    return 0;
  }
  ask(Op::retire, lock, 0, abi::Kind::object);
  state_of(lock) = destroyed_bit;
  core::c_library::spare_word_of(*lock) = 0;
  return 0;
}

template <bool to_write>
void bind_side(Bindings& bindings, std::array<std::string_view, 4> names) {
  bindings.add(
      names[0], +[](Lock lock) { return acquire<to_write>(lock, {}); });
  bindings.add(names[1], attempt<to_write>);
  bindings.add(
      names[2], +[](Lock lock, const timespec* time) { return acquire<to_write>(lock, {time}); });
  bindings.add(
      names[3], +[](Lock lock, clockid_t clock, const timespec* time) {
        return acquire<to_write>(lock, {time, clock});
      });
}

/// libc++ makes its shared_mutex of a mutex and two conditions, which would hide every misuse. It
/// starts as zeros, like an rwlock.
template <bool to_write>
void bind_llvm_side(Bindings& bindings, std::array<const char*, 3> names) {
  const std::string type = "_ZNSt3__119__shared_mutex_base";
  bindings.add(
      type + names[0], +[](Lock lock) {
        if (acquire<to_write>(lock, {}) != 0)
          fail(Verdict::misuse, "{thread} locks the shared mutex {object}, which it already holds",
               lock);
      });
  bindings.add(
      type + names[1], +[](Lock lock) { return attempt<to_write>(lock) == 0; });
  bindings.add(
      type + names[2], +[](Lock lock) {
        end_hold(
            lock, [](void*, bool is_writer) { return is_writer != to_write; }, nullptr);
      });
}

}  // namespace

void bind_rwlocks(Bindings& bindings) {
  bindings.add("pthread_rwlock_init", initialise_rwlock);
  bindings.add("pthread_rwlock_destroy", destroy);
  bindings.add("pthread_rwlock_unlock", unlock_rwlock);
  bind_side<false>(bindings, {"pthread_rwlock_rdlock", "pthread_rwlock_tryrdlock",
                              "pthread_rwlock_timedrdlock", "pthread_rwlock_clockrdlock"});
  bind_side<true>(bindings, {"pthread_rwlock_wrlock", "pthread_rwlock_trywrlock",
                             "pthread_rwlock_timedwrlock", "pthread_rwlock_clockwrlock"});
  bind_llvm_side<true>(bindings, {"4lockEv", "8try_lockEv", "6unlockEv"});
  bind_llvm_side<false>(bindings, {"11lock_sharedEv", "15try_lock_sharedEv", "13unlock_sharedEv"});
}

}  // namespace rouse::posix
