#pragma once

#include "core/advice.hpp"
#include "explorer/check.hpp"

namespace rouse::explorer {

/// Weakens each signal and broadcast in turn, and checks the program again.
core::Advice advise(const core::Program& program, const core::Settings& settings,
                    const ShowProgress& show_progress);

}  // namespace rouse::explorer
