#pragma once

// Programs whose verdict hangs on their loops, their counters or their annotations, which a reader
// of the text would get wrong once that is respelled.

#include "generated/plan.hpp"

namespace respelled {

/// It defines `static int NAME(void)` after `behaviours_prelude()`.
generated::Sample make_behaviour(generated::Dice& dice, const std::string& name, bool is_cxx);
std::string behaviours_prelude(bool is_cxx);

}  // namespace respelled
