#pragma once

// The processor's registers, and code that a signal has interrupted.

#include <ucontext.h>

#include "core/base/types.hpp"

namespace rouse::core::processor {

inline constexpr unsigned dwarf_frame_pointer = 6;
inline constexpr unsigned dwarf_stack_pointer = 7;

Address stack_pointer(const ucontext_t& context);

/// What is left of `while (!flag);` once the compiler has hoisted the read.
bool is_jumping_to_itself(const ucontext_t& context);
/// Makes the interrupted code call this function when it goes on.
void divert(ucontext_t& context, void (*function)());

/// A call to nowhere has no frame. If the fault at this address was one, this goes back inside the
/// call instruction, from where the stack can be walked.
void undo_wild_call(ucontext_t& context, Address fault);

}  // namespace rouse::core::processor
