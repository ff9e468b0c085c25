#pragma once

#include "core/guest/program.hpp"
#include "core/result.hpp"

namespace rouse::explorer {

/// Runs a saved trace's schedule on the real code, and judges that run afresh.
core::Result replay(const core::Program& program, const core::Result& saved);

}  // namespace rouse::explorer
