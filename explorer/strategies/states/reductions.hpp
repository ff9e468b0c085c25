#pragma once

#include <set>
#include <vector>

#include "core/machine/machine.hpp"
#include "core/machine/reductions/symmetry.hpp"
#include "explorer/strategies/states/stubborn_sets.hpp"

namespace rouse::explorer {

using core::Id;
using core::no_id;

/// Thrown when the search has relied on something that turned out false, and must start again.
struct Restart {
  /// The reduction that it must do without. If none, the machine has learned to take finer steps.
  std::optional<core::Assumption> dropped{};
};

/// Which reductions a search uses. Each is taken to be sound until some run shows that it is not;
/// then it is switched off, and the search starts again.
struct ReductionChoice {
  /// Symmetry reduction: states that differ only in which of several alike threads is where count
  /// as one. If some run could tell those threads apart, a symmetric run is among those explored,
  /// so that is noticed.
  bool merges = false;
  /// While the main thread has only joins ahead, it is held back until all those threads have
  /// finished. The order of the joins then no longer tells them apart.
  bool postpones_joins = false;
  /// Alike threads count as interchangeable even before the main thread reaches their joins. That
  /// holds if it later joins all of them in one row.
  bool merges_early = false;
  /// The machine is coarse, and so may hold twins back; see core::SymmetryBreaking. That too needs
  /// them to be joined in one row.
  bool breaks_symmetry = false;
  /// Whether it has found any. Each join must then begin a step, so that all rows are seen.
  bool has_twins = false;
  /// Spurious wakeups that can show nothing new are left out; see core::judge_wakeup.
  bool skips_wakeups = false;
  /// If given, only a stubborn set of threads moves in each state. It is ignored while `merges` is
  /// on.
  StubbornSets* stubborn_sets = nullptr;
};

/// Checks the assumptions of the reductions against what the search has seen so far.
class Reductions {
 public:
  Reductions(core::Machine& machine, ReductionChoice& choice)
      : machine_(machine), choice_(choice) {}

  [[nodiscard]] bool merges() const { return choice_.merges; }
  [[nodiscard]] bool skips_wakeups() const { return choice_.skips_wakeups; }
  [[nodiscard]] StubbornSets* stubborn_sets() const {
    return choice_.merges ? nullptr : choice_.stubborn_sets;
  }
  /// Whether symmetry or postponed joins may have changed the graph, so that it cannot show whether
  /// a cycle is fair.
  [[nodiscard]] bool are_in_use() const { return choice_.merges || postponed_ != 0; }
  [[nodiscard]] bool has_postponed_joins() const { return postponed_ != 0; }
  [[nodiscard]] bool has_symmetric_threads() const { return (symmetric_ & interchangeable_) != 0; }

  /// The threads that may have been swapped or held back. The graph does not show whether they get
  /// their turns.
  [[nodiscard]] ThreadMask untracked() const {
    return (symmetric_ & interchangeable_) | (postponed_ != 0 ? core::presence_bit(0) : 0);
  }

  /// These describe the machine's present state.
  Id shape_of(core::ThreadId id);
  ThreadMask postponed_joins();
  void note_result_of(core::ThreadId id) { have_results_ |= core::presence_bit(id); }

  /// Throws Restart if a reduction has turned out unsound.
  void verify();
  /// Switches reductions off, and throws Restart.
  [[noreturn]] void drop(bool postponing_too);
  [[noreturn]] void drop_stubborn_sets();

 private:
  ThreadMask told_apart();
  [[nodiscard]] bool joins_break_symmetry() const;
  [[nodiscard]] bool are_parted_by_a_join(ThreadMask threads) const;
  void verify_merging();
  void verify_twins();

  core::Machine& machine_;
  ReductionChoice& choice_;
  core::Symmetry symmetry_{machine_};
  /// For each shape, the threads that have had it.
  std::vector<ThreadMask> owners_;
  ThreadMask interchangeable_ = 0;
  /// The threads that have shared a shape with another. No other thread can have been swapped.
  ThreadMask symmetric_ = 0;
  ThreadMask postponed_ = 0;
  ThreadMask have_results_ = 0;
  std::set<Id> postponed_accesses_;
  std::set<ThreadMask> symmetric_sets_;
  /// For each join or row of joins that was met, the threads that it joins and those that it leaves
  /// for later.
  std::set<std::pair<ThreadMask, ThreadMask>> joins_;
};

}  // namespace rouse::explorer
