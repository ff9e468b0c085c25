#pragma once

#include <functional>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Makes random runs to the program's end, so that the machine and a reduction learn what happens
/// there. A breadth-first search would get there last, and then have to start again. `take` must
/// take the step that it is given.
void scout(core::Machine& machine, int most_runs, std::uint64_t most_work,
           const std::function<void(core::Move, core::Chooser&)>& take);

}  // namespace rouse::explorer
