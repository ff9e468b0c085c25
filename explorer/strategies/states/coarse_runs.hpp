#pragma once

// Single runs before and after a search on a coarse machine.

#include "explorer/strategies/states/stubborn_sets.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Makes random runs to the end. A breadth-first search would learn what happens there last, and
/// have to start again.
void scout(core::Machine& machine, StubbornSets& sets);

/// The bug in turns that any machine can follow. The machine must be coarse.
Counterexample spell_out(core::Machine& machine, const Counterexample& coarse);

/// Whether they lead to it on a machine that is not. A cycle may have to be entered a round later,
/// when its dead bytes have settled.
bool settle(core::Machine& machine, Counterexample& bug);

}  // namespace rouse::explorer
