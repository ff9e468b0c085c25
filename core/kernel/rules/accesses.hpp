#pragma once

#include <array>
#include <unordered_map>

#include "core/kernel/races.hpp"
#include "core/kernel/rules/rules.hpp"

namespace rouse::core {

/// An atomic operation whose order is weaker than seq_cst.
struct WeakOperation {
  Backtrace backtrace;
  /// Whether a value can pass through it without ordering what went before.
  bool is_relaxed;
  bool is_load;
  bool is_write;
};

/// The rules for atomics, semaphores and whatever else keeps its state in the program's own memory.
/// The kernel only schedules such an operation; the thread then carries it out itself. This set
/// also passes plain accesses to Races, and owns each thread's `exposed`.
class Accesses : public Rules {
 public:
  explicit Accesses(Kernel& kernel);
  static constexpr std::array ops{Op::await,  Op::access,  Op::release,
                                  Op::commit, Op::settled, Op::fence};

  void identify(Call& call);
  bool pauses_before(ThreadId id, const Call& call);
  bool is_blocked(ThreadId id, const Call& call);
  Answer perform(ThreadId id, const Call& call);
  void add_conflicts(ThreadId id, const Call& call, Action& action);
  static void add_awaited(const Call& call, Footprint& footprint) {
    if (call.op == Op::await) footprint.add(of_object(call.target), Use::write);
  }
  static bool is_local(ThreadId /*id*/, const Call& /*call*/) { return true; }
  void begin_turn(ThreadId id) {
    if (!std::exchange(prolongs_step_, false)) state_.threads[id].exposed = 0;
  }
  /// Makes the next turn part of the last step, so that the thread's accesses stay exposed.
  void prolong_step() { prolongs_step_ = true; }

  /// Takes in a list of accesses that the thread has just made.
  void check(ThreadId id, Id accesses, bool is_prologue);
  /// Fails the run, or under `--races explore` makes these accesses steps from now on.
  void report_race(ThreadId id, const Race& whole);
  void use_locksets(bool on) { uses_locksets_ = on; }
  [[nodiscard]] bool uses_locksets() const { return uses_locksets_; }
  Races& races() { return races_; }

  /// Whether the thread's atomic operation counts as a release whatever order it names. libstdc++
  /// 12 unlocks an atomic shared_ptr with a relaxed operation, which would otherwise be reported as
  /// a race that no user can mend.
  bool is_taken_as_strong(ThreadId id);

  /// Whether an `await` may go on.
  bool guard_holds(const Call& call) { return guard_holds(call, state_.memory); }
  bool guard_holds(const Call& call, const Snapshot& memory);

  [[nodiscard]] const std::vector<WeakOperation>& weak_operations() const {
    return weak_operations_;
  }
  void forget_weak_operations();

 private:
  bool has_rival_update(ThreadId id, const Call& call);
  void note_weak_order(ThreadId id, const Call& call);
  void add_atomic(const Call& call, Action& action);

  Races races_;
  bool uses_locksets_ = true;
  bool prolongs_step_ = false;
  std::vector<WeakOperation> weak_operations_;
  /// For each request id, whether it is in `weak_operations_` already.
  std::vector<bool> is_weak_noted_;
  /// By request id too.
  std::vector<std::optional<bool>> taken_as_strong_;
};

}  // namespace rouse::core
