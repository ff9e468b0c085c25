#pragma once

#include "core/machine/machine.hpp"
#include "core/result/game.hpp"

namespace rouse::explorer {

/// Tells every state and move of the program. Throws Error, with the size, if there are too many.
core::Game game_of(core::Machine& machine);

}  // namespace rouse::explorer
