#pragma once

// What a thread may yet touch, given the stack that it has now. Every thread of a server has at
// some time served each connection, but one that holds a descriptor will touch only that. Stubborn
// sets use this to leave out threads that share an object only in other runs, and DeadViews to tell
// which stores a thread could still read.
//
// It is learned from the steps of the reduced graph, each of which leads from one stack to another.
// If a future grows by something that the search has relied on its not having, the search must
// start again.

#include <boost/dynamic_bitset.hpp>
#include <unordered_map>
#include <vector>

#include "core/base/types.hpp"
#include "core/steps/footprint.hpp"

namespace rouse::core {

/// A graph of the threads' stacks, with the resources that the steps from each on have touched.
class Futures {
 public:
  using Stack = Id;

  /// Numbers a stack, which the caller names by any two numbers.
  Stack of(Id owner, Id stack);

  void add(Stack stack, const Footprint& footprint, bool affects_all);
  /// The future of `later` is part of that of `earlier`, since a step leads there or starts it.
  void add_step(Stack earlier, Stack later, bool is_same_thread);
  /// A step from the stack has ended its thread.
  void add_end(Stack stack);

  /// Whether the future may conflict with the footprint. It may until some run from the stack has
  /// been seen to its end, since before that too much of it is unknown to be worth relying on.
  bool may_conflict(Stack stack, const Footprint& footprint);

  /// Forgets what has been relied on.
  void begin_search();
  [[nodiscard]] bool is_outdated() const { return is_outdated_; }

 private:
  /// It has a bit for affecting all threads, and then one each for reading and writing a resource.
  using Uses = boost::dynamic_bitset<>;
  struct Step {
    Stack from;
    bool is_same_thread;

    bool operator==(const Step&) const = default;
  };
  struct Future {
    Uses uses;
    /// The uses that the search has relied on its not having.
    Uses ruled_out;
    std::vector<Step> steps_here;
    bool has_end = false;
  };

  void grow(Stack stack, Uses more);

  std::unordered_map<std::uint64_t, Stack> numbers_;
  std::vector<Future> futures_;
  bool is_outdated_ = false;
};

}  // namespace rouse::core
