#pragma once

#include "core/guest/program.hpp"
#include "core/result.hpp"

namespace rouse::explorer {

/// Runs a replayed trace straight through, for a debugger that is attached. As the step with this
/// index begins, it traps with the address of the thread's next instruction in the user's code in
/// rdi (0 if the thread is new), and in rsi whether that lies in an inlined library function.
void run_for_debugger(const core::Program& program, const core::Result& replayed, std::size_t step);

}  // namespace rouse::explorer
