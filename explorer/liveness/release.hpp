#pragma once

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Those of these stuck threads that no schedule from the present state frees, short of a spurious
/// wakeup. None, if there are too many states to tell. It leaves the machine in some other state.
core::ThreadSet stuck_for_good(core::Machine& machine, core::ThreadSet stuck);

}  // namespace rouse::explorer
