#pragma once

#include <queue>
#include <vector>

#include "explorer/strategies/symbolic/successors.hpp"

namespace rouse::explorer {

/// The reachable states, as a diagram for each world, and how they were reached.
class Reach {
 public:
  /// If the context goes by distance, the search is breadth first, so the way to each state is a
  /// shortest one. Otherwise the oldest world that has new states always goes first, and is
  /// saturated, which needs far fewer turns.
  Reach(SymbolicContext& context, Successors& successors);

  [[nodiscard]] bool is_complete() const { return due_.empty() && expanded_ == turns_.size(); }
  /// Takes all steps from one world's new states. Throws BugAt or Restart.
  void expand();

  [[nodiscard]] double size() const { return size_; }
  [[nodiscard]] std::size_t worlds() const { return worlds_; }
  /// The length of the chain of turns that led to the latest one.
  [[nodiscard]] std::size_t depth() const { return turns_.empty() ? 0 : turns_.back().depth; }
  /// The states reached so far, as a diagram for each world.
  [[nodiscard]] const std::vector<Diagrams::Node>& states() const { return reached_; }

  /// A schedule from the initial state to this one, which must be among those that were being
  /// expanded when a bug was met.
  core::Schedule way_to(Tuple state);

 private:
  using Node = Diagrams::Node;

  struct Turn {
    Batch batch;
    /// The turns that its states came from.
    std::vector<Id> sources{};
    std::size_t depth = 0;
    /// The states that came from there. Saturation has added the rest.
    Node seeds = Diagrams::empty;
  };

  void add(Batch batch, Id source);
  void begin_turn();
  bool leads_to(Batch batch, const Tuple& state);
  Tuple parent_in(Batch batch, const Tuple& state, const std::function<bool(Node)>& has_parent);
  std::vector<Node> layers_before(const Turn& turn, const Tuple& state);

  SymbolicContext& context_;
  Diagrams& diagrams_;
  Successors& successors_;
  std::vector<Node> reached_;
  /// For each world, the successors that have arrived and have not been expanded. `due_` holds the
  /// worlds that have any, each after its age: how many worlds were met before it.
  std::vector<Turn> arrived_;
  std::priority_queue<std::pair<Id, Id>, std::vector<std::pair<Id, Id>>, std::greater<>> due_;
  std::vector<Id> ages_;
  Id worlds_met_ = 0;
  std::vector<Turn> turns_;
  std::size_t expanded_ = 0;
  double size_ = 0;
  std::size_t worlds_ = 0;
};

}  // namespace rouse::explorer
