#pragma once

// What a verdict does not vouch for.

#include <string>
#include <vector>

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Whether the search has checked every property and kind of cycle that the program has.
bool covers_all_but_races(const core::Machine& machine, const Conclusion& conclusion);

/// The sentences for `not_covered`. Without a complete search, only those that no search could
/// close.
std::vector<std::string> gaps(core::Machine& machine, const Conclusion& conclusion);

}  // namespace rouse::explorer
