#pragma once

// Picks the steps of a long run that its story tells: the first few, those around its turning
// point, the one with the first access of a race, and the last. The others are only taken.

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Ranges of indices into all of the bug's turns, in order and apart. A short run is told whole.
std::vector<core::Range> told_steps(core::Machine& machine, const Counterexample& bug);

}  // namespace rouse::explorer
