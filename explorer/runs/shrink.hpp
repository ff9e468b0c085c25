#pragma once

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// A run with the same verdict, and no more steps or switches, found in a bounded amount of work.
Counterexample shrink(core::Machine& machine, Counterexample bug);

}  // namespace rouse::explorer
