#pragma once

#include <vector>

#include "core/platform/images.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {

/// A block ends, and an inlined function returns, with no instruction to show it. These are the
/// user's locals, in the frame that makes this call, whose scopes the call is not inside. It relies
/// on the compiler giving each local a slot of its own.
std::vector<translator::FrameSlot> locals_ended_at(const Image& image, Address call);

}  // namespace rouse::core
