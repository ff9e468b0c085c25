#pragma once

#include <array>

#include "core/base/types.hpp"

namespace rouse::core::debugger {

/// Stops in the debugger that is attached.
void trap(Address first, Address second);
/// What gdb then calls those two values.
extern const std::array<const char*, 2> trap_values;

}  // namespace rouse::core::debugger
