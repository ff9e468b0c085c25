#pragma once

#include "core/image/program.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// Lets the program use <ucontext.h>, on a processor whose switches of stack can be followed.
void add_fibers(core::Program& program, Bindings& bindings);

}  // namespace rouse::posix
