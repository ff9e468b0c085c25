#pragma once

// Explicit-state model checking: a breadth-first search of all reachable states, and then a search
// for fair cycles among them. Breadth first makes the first trace to a bug a shortest one.
//
// The machine's steps and the reductions rest on assumptions that the search checks as it goes. So
// the search is made in attempts. When an assumption is refuted, the attempt is thrown away, and
// the next begins without it. Only an attempt that ends with nothing refuted is a proof.

#include "explorer/strategies/states/distributed_graph.hpp"

namespace rouse::explorer {

/// One breadth-first search under fixed reductions. It throws Restart when the machine refines its
/// steps or a reduction is dropped.
class StatesAttempt {
 public:
  StatesAttempt(core::Machine& machine, Progress& progress, ReductionChoice& choice);

  /// Goes on until it ends, or until the machine's work has passed `until` or it has `most_states`.
  std::optional<Conclusion> advance(std::uint64_t until, std::uint64_t most_states);

  [[nodiscard]] std::uint64_t size() const {
    return distributed_ ? distributed_->size() : graph_.size();
  }
  /// Whether the levels have begun to shrink, as they do towards the end.
  [[nodiscard]] bool is_narrowing() const;
  [[nodiscard]] bool has_left_out_orders();
  [[nodiscard]] bool uses_symmetry() { return graph_.reductions().has_symmetric_threads(); }
  /// The reductions that have made a difference.
  core::Ledger short_cuts();
  void show_sample();

 private:
  [[nodiscard]] bool is_trusted();
  [[nodiscard]] bool may_cycle();
  bool expand_cycles(std::optional<Counterexample>& bug);
  bool expand_again(const std::vector<Id>& states, std::optional<Counterexample>& bug);
  void verify_delayed_loads();
  std::optional<Conclusion> advance_distributed(std::uint64_t until, std::uint64_t most_states);
  void enforce_depth(std::size_t depth);
  std::optional<Counterexample> explore(std::uint64_t until, std::uint64_t most_states);
  bool let_time_pass(std::optional<Counterexample>& bug);
  void add_postponed_joins(core::Schedule& schedule);
  void begin_level();
  void review_reductions();
  void review_progress();
  Counterexample complete(Counterexample bug, Id state);

  StateGraph graph_;
  core::Machine& machine_;
  Progress& progress_;
  std::optional<DistributedGraph> distributed_;
  Id next_ = 0;
  Id first_unmarked_ = 0;
  std::uint64_t trusted_states_ = 0;
  std::uint64_t next_review_;
  std::vector<Id> level_ends_;
  bool levels_are_distances_ = true;
};

}  // namespace rouse::explorer
