#pragma once

#include <functional>
#include <optional>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// A run that a strategy believes to be a bug. It is not reported until a replay agrees.
struct Counterexample {
  Verdict verdict;
  core::Schedule schedule;
  /// The turn from which the schedule repeats for ever.
  std::optional<std::size_t> cycle_start{};
  bool shortest = false;
};

/// Counts a search's work, and shows it now and then.
struct Progress {
  core::Stats stats;
  std::function<void(const core::Stats&)> show;
};

/// Visits every reachable state, nearest first, and then looks for a fair cycle among them.
std::optional<Counterexample> search_states(core::Machine& machine, Progress& progress);

}  // namespace rouse::explorer
