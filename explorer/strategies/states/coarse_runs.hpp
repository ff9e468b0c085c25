#pragma once

// Single runs after a search on a coarse machine.

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Returns the bug in the kernel's own steps, which any machine can follow. The machine must still
/// be coarse.
Counterexample spell_out(core::Machine& machine, const Counterexample& coarse);

/// Whether the schedule leads to the bug on a machine that is not coarse. A cycle may have to be
/// entered a round later, because its dead bytes differ the first time round; the bug is then
/// changed to say so.
bool settle(core::Machine& machine, Counterexample& bug);

}  // namespace rouse::explorer
