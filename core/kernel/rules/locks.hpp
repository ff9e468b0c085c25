#pragma once

#include <array>

#include "core/kernel/rules/rules.hpp"
#include "core/steps/lock_wait.hpp"

namespace rouse::core {

/// The rules for mutexes. It owns State::holds and each thread's `levels`.
class Locks : public Rules {
 public:
  using Rules::Rules;
  static constexpr std::array ops{Op::lock, Op::try_lock, Op::unlock, Op::holds};

  void identify(Call& call) { call.lock = call.target = objects_.id_of(call.object); }
  bool pauses_before(ThreadId id, const Call& call);
  void on_pause(ThreadId id, const Call& call);
  Answer perform(ThreadId id, const Call& call);
  void add_conflicts(ThreadId id, const Call& call, Action& action);
  static void add_awaited(const Call& /*call*/, Footprint& /*footprint*/) {}
  static bool is_local(ThreadId /*id*/, const Call& /*call*/) { return true; }
  void on_thread_gone(ThreadId id);

  [[nodiscard]] const Hold* hold_on(ObjectId lock) const {
    if (state_.holds.size() > few_holds) [[unlikely]]
      return search_holds(lock);
    for (const Hold& hold : state_.holds) {
      if (hold.lock == lock) return &hold;
    }
    return nullptr;
  }
  [[nodiscard]] bool holds(ThreadId id, ObjectId lock) const {
    const Hold* hold = hold_on(lock);
    return hold != nullptr && hold->owner == id;
  }
  [[nodiscard]] bool holds_any(ThreadId id) const;
  [[nodiscard]] bool reenters(ThreadId id, const Call& call) const {
    return call.has(abi::flag::reentrant) && holds(id, call.lock);
  }

  [[nodiscard]] bool may_enter(const Thread& contender) const {
    return contender.rank == 0 && hold_on(contender.queue) == nullptr;
  }
  /// Gives a contending thread the lock that it waits for, which must be free.
  void admit(ThreadId id);
  /// Lets go of every level of the lock.
  void release(ThreadId id, ObjectId lock);
  /// Frees the lock whoever holds it, as glibc does after a misuse.
  void drop_hold(ObjectId lock);
  /// Each private lock that is held in the parent's process is held in the child's too. If another
  /// thread holds it, nobody can release the copy.
  void copy_holds(ThreadId parent, ThreadId child);
  void drop_holds_in(ProcessId process);
  void hand_over(ThreadId from, ThreadId to, ObjectId lock);
  /// Fails if these accesses free a lock that the thread holds. Freeing one that another thread
  /// holds is found as a race.
  void check_frees(ThreadId id, Id accesses);

  [[nodiscard]] LockWait wait_of(ThreadId id) const;
  /// Whether some threads wait for each other's locks, with no timeout.
  [[nodiscard]] bool has_cycle() const;

  /// Fails if a lock, a condition or the like is in use.
  Answer destroy(ThreadId id, const Call& call);

 private:
  /// Up to this many, a scan is faster than a binary search.
  static constexpr std::size_t few_holds = 16;

  [[nodiscard]] const Hold* search_holds(ObjectId lock) const;
  void acquire(ThreadId id, ObjectId lock);
  Answer lock(ThreadId id, const Call& call);
  Answer try_lock(ThreadId id, const Call& call);
  Answer unlock(ThreadId id, const Call& call);
};

}  // namespace rouse::core
