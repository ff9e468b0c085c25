#pragma once

#include "core/result/advice.hpp"
#include "explorer/checking/check.hpp"

namespace rouse::explorer {

/// Weakens each signal, broadcast and memory order in turn, and checks the program again.
core::Advice advise(const core::Program& program, const core::Settings& settings,
                    const ShowProgress& show_progress);

}  // namespace rouse::explorer
