#pragma once

// A set of steps that one pass over a diagram applies. Each step tests and changes a few levels,
// and the steps are stored as a trie in the order of those. All steps of one relation do the same
// to the threads that sleep on conditions. On the way down, the pass keeps its place in the trie,
// and counts the sleepers that are still to be woken.

#include <array>
#include <vector>

#include "explorer/strategies/symbolic/context.hpp"

namespace rouse::explorer {

/// What a step does to those who sleep on a condition.
struct Sleepers {
  static constexpr std::uint8_t any = 127;

  core::ObjectId condition = core::no_object;
  std::uint8_t woken = 0;
  std::uint8_t left = any;

  auto operator<=>(const Sleepers&) const = default;  // NOLINT(modernize-use-nullptr)
};

class Relation {
 public:
  using Node = Diagrams::Node;
  /// With this for `from`, a change keeps any value but those that `exclude` has numbered as `to`.
  static constexpr Id any_other = no_id;
  struct Change {
    Id level;
    Id from;
    Id to;

    auto operator<=>(const Change&) const = default;  // NOLINT(modernize-use-nullptr)
  };

  /// Unless it `wakes`, it only selects the states in which there are such sleepers.
  Relation(SymbolicContext& context, const std::array<Sleepers, 2>& sleepers, bool wakes);

  /// The changes must be sorted.
  void add(std::span<const Change> step);
  Id exclude(std::vector<Id> sorted_values);

  /// The first level that it depends on.
  [[nodiscard]] std::size_t top() const;
  /// The image of a set that begins at this level. With a `mover`, other spawned threads stay.
  Node apply(std::size_t level, Node states, core::ThreadId mover);

 private:
  struct Edge {
    Change change;
    Id next;
  };
  struct Place {
    /// Sorted by their changes.
    std::vector<Edge> edges;
    /// Its number in the diagrams' cache, or 0 if it needs a new one, and the mover that this is
    /// for.
    Id operation = 0;
    core::ThreadId mover = core::no_thread;
  };
  static constexpr Id end_of_step = 0;
  static constexpr Id root = 1;

  Node walk(std::size_t level, Node node, Id place, Id due);
  void follow(std::span<const Edge> edges, std::size_t level, Diagrams::Edge edge, Id due);
  void pass(std::size_t level, Diagrams::Edge edge, Id place, Id due);

  SymbolicContext& context_;
  Diagrams& diagrams_;
  std::array<Sleepers, 2> sleepers_;
  bool wakes_;
  std::vector<Place> places_{2};
  bool has_empty_step_ = false;
  /// Whether the images in the cache lack states, and must not be used again.
  bool has_left_out_ = false;
  std::vector<std::vector<Id>> exclusions_;
  /// These describe the pass that is under way.
  core::ThreadId mover_ = core::no_thread;
  std::size_t last_sleeper_ = 0;
};

}  // namespace rouse::explorer
