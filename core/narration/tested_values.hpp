#pragma once

#include <string>

#include "core/narration/names.hpp"

namespace rouse::core {

/// The present values of the variables, members and elements that a failed assertion mentions. For
/// another failure, those on its line, or else in the `if` that leads there. No code is run, so a
/// call shows its object. What the optimiser has not kept is left out.
Values tested_values(Kernel& kernel, Names& names, const Failure& failure);

}  // namespace rouse::core
