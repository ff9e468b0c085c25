#pragma once

#include "core/machine/machine.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// In a proof each tick is twice as long as the last, so a few dozen waits that spin on the clock
/// bring it to its end, and the next wait lasts for ever. Returns whether the lasso may be of that
/// kind: its clock has ended, and the last tick has still let a thread get on.
bool may_be_due_to_end_of_time(core::Machine& machine, const Counterexample& lasso);

}  // namespace rouse::explorer
