#pragma once

// The graph of an explicit-state search. It stores each state with its parent, and as a rule no
// edges: taking a step from the step table again costs about as much as reading an edge would.
//
// A state is expanded from the table where that can be done, and by the kernel otherwise, which
// teaches the table. Only the table's steps can be shared among worker threads, since there is one
// machine.

#include <optional>
#include <vector>

#include "explorer/strategies/states/edge_log.hpp"
#include "explorer/strategies/states/expander.hpp"
#include "explorer/strategies/steps.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// The states found so far, and the means to find the steps between them.
class StateGraph {
 public:
  /// Holds the initial state, as number 0.
  StateGraph(core::Machine& machine, ReductionChoice& choice);

  [[nodiscard]] core::Machine& machine() const { return machine_; }
  Reductions& reductions() { return reductions_; }
  [[nodiscard]] Id size() const { return states_.size(); }
  [[nodiscard]] const core::StateKey& key(Id state) const { return states_.state(state); }
  [[nodiscard]] bool is_outdated() const { return machine_.generation() != generation_; }

  /// Adds the successors of states from `next` on, and of none from `end` on, and moves `next` past
  /// those that it did. Returns a bug's last step, if it meets one, with `next` at its state.
  std::optional<Counterexample> expand(Id& next, Id end);

  /// Whether only postponed joins are left to happen in this state, which the machine must be in.
  /// Those joins lead to a deadlock.
  bool has_only_joins_left(Id state);

  /// The successors of a state that has been expanded.
  void list_successors(Id state, std::vector<Id>& list);

  /// Returns false if there is certainly no cycle that could be a bug or hold time up. With
  /// `of_any_kind`, it returns false only if there is no cycle at all.
  [[nodiscard]] bool may_cycle(bool of_any_kind);

  /// The number of the state that the machine is in; no_id if it is new, or if the run is over.
  Id current();

  [[nodiscard]] bool is_stalled(Id state) const {
    return state < stalled_.size() && stalled_[state];
  }
  /// Lets time pass in this state without spending an early timeout. Returns false if the state was
  /// marked already.
  bool mark_stalled(Id state);

  /// Has every thread move in this state, and not only a stubborn set. Returns false if all did
  /// already.
  bool mark_unreduced(Id state);

  /// As Steps::offer and Steps::for_each, for a state of the graph.
  template <class Take>
  bool offer_steps(Id state, const Take& take) {
    const bool is_deadlock = steps_.offer(key(state), is_stalled(state), take);
    if (is_outdated()) throw Restart{};
    return is_deadlock;
  }
  template <class Visit>
  bool for_each_step(Id state, const Visit& visit) {
    const bool is_deadlock = steps_.for_each(key(state), is_stalled(state), visit);
    if (is_outdated()) throw Restart{};
    return is_deadlock;
  }
  [[nodiscard]] core::Turn turn(core::Move move) const { return steps_.turn(move); }

  /// The way by which the search first reached the state.
  core::Schedule path_to(Id state);

  // The following serve DistributedGraph. In the successors that they return, `id` is a flag, which
  // is 1 if the parent is inside an endless loop.

  /// The state's successors, or null if the table does not know them all. They last until the next
  /// call.
  const std::vector<Successor>* successors_from_table(Id state);
  /// Finds the successors of a state that need not be in this graph. Returns a bug's last step, if
  /// it meets one.
  std::optional<Counterexample> successors_of_any(const core::StateKey& state,
                                                  std::vector<Successor>& successors);
  /// Adds the successors, and fills in their numbers. `level_end` is the number of the first state
  /// on their level.
  void admit(std::vector<Successor>& successors, Id level_end);
  /// Equal for states that differ only in how many spurious wakeups are left.
  [[nodiscard]] core::Hash family_hash(core::StateKey key) const;
  [[nodiscard]] Id parent(Id state) const { return states_.parent(state); }
  void note_steps_back(std::array<bool, 2> steps_back);
  /// Throws Restart or Stopped if the search cannot go on as it is.
  void review(std::uint64_t table_steps);

 private:
  /// One thread's share of the work.
  struct Worker {
    Expander expander;
    StateSet::Recent recent{};
    /// The states that need the kernel.
    std::vector<Id> left{};
    std::uint64_t steps = 0;
    /// Whether the states in the batch are inside a `forever` loop.
    bool is_in_loop = false;
    /// Whether a step has led to a state that is no newer than its source, outside endless loops
    /// and inside them. Every cycle has such a step.
    std::array<bool, 2> steps_back{};
  };

  std::optional<Counterexample> expand_alone(Id state);
  std::optional<Counterexample> ask_kernel(Id state, ThreadMask threads);
  void expand_together(Id& next, Id end);
  void load(Worker& worker, Id state, bool is_shared);
  void flush(Worker& worker, bool is_shared);
  [[nodiscard]] bool is_subsumed(core::StateKey key) const;

  core::Machine& machine_;
  unsigned generation_;
  Reductions reductions_;
  CycleFilter cycle_filter_;
  StepTable table_{machine_, reductions_, cycle_filter_};
  StateSet states_{machine_.budget(), reductions_.merges()};
  WorkerPool pool_{machine_.settings().workers()};
  std::vector<Worker> workers_;
  std::uint64_t table_steps_ = 0;
  Id level_end_ = 0;
  /// How many more states to expand on one thread before the workers are tried again.
  std::size_t serial_states_left_;
  std::vector<bool> stalled_;
  enum class Expansion : std::uint8_t { usual, reduced, unreduced };
  std::vector<Expansion> expansions_;
  EdgeLog edges_;
  Steps steps_{machine_};
};

}  // namespace rouse::explorer
