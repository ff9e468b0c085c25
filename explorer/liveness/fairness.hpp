#pragma once

// Fairness as a Streett condition. Each duty is a Streett pair: a step may raise it and a step may
// meet it, and a cycle is fair if it meets every duty that it raises. Strong and weak fairness, and
// the passing of time, differ only in which steps do which.
//
// Fair cycles are found by decomposing into strongly connected components again and again (Emerson
// and Lei, 1987). Duties label steps here, and not states.

#include <algorithm>
#include <array>
#include <vector>

#include "core/machine/instruments/step_facts.hpp"
#include "explorer/liveness/subgraph.hpp"

namespace rouse::explorer {

/// A bit for each duty. A thread is owed three: to run, to be picked by a signal, and to come
/// nearer to its deadline. A clock that is being read must advance, and each value of a random
/// number must be drawn.
struct DutySet {
  enum Kind { to_run, to_be_picked, to_near_deadline, to_advance_clock, to_be_drawn, kind_count };
  std::array<core::BitSet, kind_count> kinds;

  [[nodiscard]] bool any() const { return std::ranges::any_of(kinds, &core::BitSet::any); }
  [[nodiscard]] bool none() const { return !any(); }
  [[nodiscard]] bool intersects(const DutySet& other) const {
    for (std::size_t kind = 0; kind < kind_count; ++kind) {
      if (kinds[kind].intersects(other.kinds[kind])) return true;
    }
    return false;
  }
};

/// The duties that a step, or a set of steps, raises and meets.
struct Duties {
  DutySet raised;
  DutySet met;

  [[nodiscard]] DutySet unmet() const;
  Duties& operator|=(const Duties& other);
  void flatten(std::vector<std::uint64_t>& words) const;
};

/// What the scheduler owes to threads.
Duties scheduling_duties(const core::StepFacts& facts, Fairness fairness);

/// What time owes: it may not stand still for ever while a thread has a deadline or reads the
/// clock.
Duties time_duties(const core::StepFacts& facts);

/// The largest strongly connected sets of these edges that are fair. `duties` is indexed by an
/// edge's label.
std::vector<std::vector<Edge>> fair_components(std::vector<Edge> edges,
                                               const std::vector<Duties>& duties);

}  // namespace rouse::explorer
