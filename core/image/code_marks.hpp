#pragma once

// What the author of instrumented code has said of it, as the compiler has marked that. The format
// of the marks is in the header rouse/overlay/code_marks.h.

#include "core/platform/images.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {

/// Whether the instruction is inline assembly, or lies in a function that is exempt from the thread
/// sanitizer.
translator::Intent intent_at(const Image& image, Address code);

/// Whether the call that ends at `code` is that of a __sync builtin which is a full barrier.
bool is_full_barrier_at(const Image& image, Address code);

/// Whether g++ has given two nested loops one first instruction, on this line of an unoptimised
/// function.
bool begins_two_loops(const Image& image, Range function, int line);

}  // namespace rouse::core
