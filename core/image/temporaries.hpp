#pragma once

#include <vector>

#include "core/platform/images.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {

/// The temporaries, in the frame that makes this call, that were arguments of a local's constructor
/// and have ended with its declaration. Debug information does not describe them. So they are the
/// slots that belong to no variable, and that only the line of such a declaration refers to.
std::vector<translator::FrameSlot> temporaries_ended_at(const Image& image, Address call);

}  // namespace rouse::core
