#pragma once

// Fibers of the checked program, and threads that are given a stack. Each thread still has its home
// stack, in its slot. The translator reports every instruction that loads the stack pointer, so
// any way of switching is followed, whoever wrote it.
//
// While a thread is away, its "floor" marks the end of the frames that it has left at home. It
// goes there to make each request, so a suspended thread's stack pointer always lies at home, below
// all that is live. The other stack is ordinary memory to the engine.

#include "core/platform/layout.hpp"

namespace rouse::core::stack_switches {

/// That of the running thread, for the routine that makes requests. It is 0 at home.
extern "C" Address rouse_home_floor;

inline Address& floor_of(layout::Slot slot) {
  return *pointer_to<Address>(layout::home_floor(slot));
}

enum class Move { at_home, away, into_another_thread };

/// Follows a move of the running thread's stack pointer. A move up its home stack ends the frames
/// below if it `may_unwind`, and otherwise leads to a fiber whose stack is a local array.
Move follow(Address from, Address to, bool may_unwind);

/// Calls the function on the stack that ends there. Without a translator, the stack is not used.
Word call_on(Address stack_end, Word (*function)(void*), void* argument);

}  // namespace rouse::core::stack_switches
