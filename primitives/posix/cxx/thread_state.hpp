#pragma once

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// std::thread keeps its function and arguments in a heap block. Threads whose blocks differ only
/// in address are alike, and show as alike once each has moved its block onto its own stack.
bool can_move_thread_state(void* state);

/// A thread's function, in place of the C++ library's.
void* run_moved_thread_state(void* state);

}  // namespace rouse::posix
