#pragma once

// Looks ahead: runs a thread on a copy of the state, to see what it would do with a given answer.
// Comparing the results for a few answers tells whether a random number
// matters to the program. That is sampling, so it misses a dependence that none of the answers
// tried brings out.

#include <array>
#include <set>

#include "core/kernel/objects.hpp"

namespace rouse::core {

class Kernel;

/// What a thread does with an answer, up to its next request other than a print or a sleep.
struct Continuation {
  Snapshot memory;
  Id request = 0;
  /// The accesses that it makes outside its stack, each as a beginning, an end and a kind.
  std::set<std::array<Address, 3>> accesses{};
  /// Whether it prints or sleeps on the way.
  bool shows_or_sleeps = false;
  Word last_nap = 0;

  /// Whether both touch the same bytes and end in the same request. They may have written different
  /// values.
  [[nodiscard]] bool acts_like(const Continuation& other) const {
    return request == other.request && accesses == other.accesses;
  }
  bool operator==(const Continuation& other) const {
    return acts_like(other) && memory == other.memory;
  }
};

/// Tries the answer on a copy of the present state. The run must not be a direct one, which has no
/// snapshots to copy.
Continuation continuation_of(Kernel& kernel, ThreadId id, Word answer);

}  // namespace rouse::core
