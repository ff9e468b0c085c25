#pragma once

#include <vector>

#include "explorer/liveness/fairness.hpp"

namespace rouse::explorer {

/// A fair cycle within a fair component: the shortest if it can be found in a moment, and among
/// equals the one that starts at the lowest state.
std::vector<Edge> short_fair_cycle(const Subgraph& component, const std::vector<Duties>& duties);

}  // namespace rouse::explorer
