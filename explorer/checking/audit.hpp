#pragma once

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// A second look at a program that a search has proved, by seeded runs that share none of its short
/// cuts: a step at every operation, vector clocks, and no remembered step. Each run has its own
/// variation, and some reuse no address.
///
/// `settings` must be the machine's own. If there is a bug, they are left as those under which its
/// schedule repeats. The machine is spent either way.
std::optional<Counterexample> audit(core::Machine& machine, core::Settings& settings,
                                    Progress& progress);

}  // namespace rouse::explorer
