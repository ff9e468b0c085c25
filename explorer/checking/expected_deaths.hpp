#pragma once

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Has the check start again if the bug is the failure of a child that its parent demands, as a
/// death test does.
void look_for_death_test(core::Machine& machine, const Counterexample& bug);

}  // namespace rouse::explorer
