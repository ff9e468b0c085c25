#pragma once

// Recognises the instructions that a copy cannot simply repeat.

#include <optional>

#include "core/platform/x86_64/code_cache.hpp"
#include "core/platform/x86_64/decoded.hpp"

namespace rouse::core {

/// Whether the instruction would escape rouse's control, give different results from run to run, or
/// touch memory in a way that cannot be reported.
bool is_refused(const Decoded& instruction);

/// The kind of site by which the engine does its work for it, if it has one.
std::optional<Site::Kind> emulation_of(const Decoded& instruction);

bool uses_thread_pointer(const Decoded& instruction);

/// Whether it gives the stack pointer a value that comes neither from that nor from the frame
/// pointer.
bool loads_stack_pointer(const Decoded& instruction);

/// The C11 order of the instruction as a fence, if it is one. Compilers often write a full fence as
/// a locked instruction that adds 0 to the top of the stack.
std::optional<int> fence_order(const Decoded& instruction);

}  // namespace rouse::core
