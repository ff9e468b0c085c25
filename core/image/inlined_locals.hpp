#pragma once

#include <vector>

#include "core/platform/images.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {

/// An inlined function returns with no instruction to show it. These are the locals, in the frame
/// that makes this call, of the user's inlined functions that the call is not inside. It relies on
/// the compiler giving each local a slot of its own.
std::vector<translator::FrameSlot> ended_inlined_locals(const Image& image, Address call);

}  // namespace rouse::core
