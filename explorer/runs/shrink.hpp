#pragma once

// Shortens a counterexample, in the manner of delta debugging (Zeller and Hildebrandt, 2002). It
// drops whole threads, then stretches of halving length, and then moves steps so as to save thread
// switches. A changed schedule is only a plan: steps that are no longer open are skipped, and the
// run is completed by default choices. The result is kept if it has the same verdict and costs
// less, so it is a local minimum at best. A long one is cut at its turning point first.

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Returns a run with the same verdict that is no longer, within a bounded amount of work. A short
/// cycle is returned as it is.
Counterexample shrink(core::Machine& machine, Counterexample bug);

}  // namespace rouse::explorer
