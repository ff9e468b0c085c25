#pragma once

#include <vector>

#include "explorer/strategies/states/state_graph.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Of all shortest runs to a bug in the last level of a breadth-first search, the one with the
/// fewest spurious wakeups, then the fewest timeouts, then the fewest switches between threads.
std::optional<Counterexample> plainest_path(StateGraph& graph, const std::vector<Id>& level_ends,
                                            Verdict verdict);

}  // namespace rouse::explorer
