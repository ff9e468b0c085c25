#pragma once

// Where a thread goes round an endless loop.
//
// The optimiser merges nested loops, and drops ways out that it can see are never taken. So where
// the code that runs may have an endless loop, the program's unoptimised build is asked, if it has
// one. The line tables say which instructions of the two correspond.

#include "core/image/program.hpp"

namespace rouse::core {

/// Whether the instruction lies directly in an endless loop, and not in an inner loop that could be
/// waiting, unless that wait is all that the endless loop does. A thread that passes it again and
/// again is making progress.
bool marks_a_round(const Image& image, Address code,
                   const std::function<std::string()>& unoptimised_module);

/// Whether a thread with this call stack is in a loop that only makes several tests and pauses, and
/// that lies within another. It takes an unoptimised build to tell.
bool pauses_in_inner_wait(const Program& program, const Backtrace& backtrace);

/// Whether it lies in an endless loop at any depth.
bool lies_in_endless_loop(const Program& program, Address code);

}  // namespace rouse::core
