#pragma once

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Runs a saved trace's schedule on the real code, and judges that run afresh.
core::Result replay(const core::Program& program, const core::Result& saved);

}  // namespace rouse::explorer
