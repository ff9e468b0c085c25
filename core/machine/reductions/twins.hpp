#pragma once

#include "core/kernel/kernel.hpp"
#include "core/machine/reductions/renaming.hpp"

namespace rouse::core {

/// Suggests twins among threads that have just been started, each with its argument: the most that
/// stand at one place. Where their arguments or their stacks differ by pointers to the elements of
/// an array, or to blocks of one size, those are taken to be their objects.
Twins suggest_twins(Kernel& kernel, const std::map<ThreadId, Address>& arguments);

}  // namespace rouse::core
