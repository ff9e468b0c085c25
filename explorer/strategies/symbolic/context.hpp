#pragma once

#include <functional>

#include "explorer/strategies/states/step_table.hpp"
#include "explorer/strategies/strategy.hpp"
#include "explorer/strategies/symbolic/diagrams.hpp"

namespace rouse::explorer {

/// States that share their world: the tuples of their threads' parts.
struct Batch {
  Id world;
  Diagrams::Node states;
};

using BatchSink = std::function<void(Batch)>;

/// Thrown at a state that is a deadlock, or from which a step fails.
struct BugAt {
  core::Parts state;
  /// Its schedule holds only the failing step, and is empty for a deadlock.
  Counterexample bug;
};

/// What the parts of a symbolic search share.
class SymbolicContext {
 public:
  explicit SymbolicContext(core::Machine& searched)
      : machine(searched), generation_(searched.generation()) {}

  /// Returns one of the batch's states.
  [[nodiscard]] core::Parts sample(Batch batch) const {
    core::Parts parts{batch.world};
    diagrams.add_first(batch.states, parts);
    return parts;
  }
  [[nodiscard]] bool is_outdated() const { return machine.generation() != generation_; }

  /// Adds what the diagrams have cost since the last call to the machine's work, and enforces
  /// limits.
  void charge() {
    constexpr std::uint64_t effort_per_work = 40;
    machine.count_work(diagrams.effort() / effort_per_work -
                       std::exchange(work_, diagrams.effort() / effort_per_work));
    machine.budget().enforce();
    machine.enforce_effort();
  }
  [[nodiscard]] std::uint64_t work() const { return work_; }

  /// Calls `take(move, chooser)` for each step out of the state, with the machine in it. Throws
  /// BugAt if it is a deadlock or one that is taken fails.
  template <class Take>
  void offer_steps(const core::Parts& state, const Take& take) {
    std::optional<Counterexample> bug;
    const bool is_deadlock = steps.offer(machine.keys().encode(state), false,
                                         [&](core::Move move, core::Chooser& chooser) {
                                           take(move, chooser);
                                           if (machine.failure() && !bug)
                                             bug = {*machine.failure(), {steps.turn(move)}};
                                         });
    if (is_outdated()) throw Restart{};
    if (is_deadlock || bug) throw BugAt{state, bug.value_or(Counterexample{Verdict::deadlock, {}})};
  }

  core::Machine& machine;
  Diagrams diagrams{machine.budget()};
  Steps steps{machine};
  CycleFilter cycle_filter;

 private:
  unsigned generation_;
  std::uint64_t work_ = 0;
  ReductionChoice no_reductions_;
  Reductions reductions_{machine, no_reductions_};

 public:
  StepTable table{machine, reductions_, cycle_filter};
};

}  // namespace rouse::explorer
