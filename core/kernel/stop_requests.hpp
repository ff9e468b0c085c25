#pragma once

#include "core/base/types.hpp"

namespace rouse::core {

class Kernel;

/// Whether the thread has a cancellation or a signal pending, or a stop has been requested on a
/// token that it or its joiner can reach.
bool is_asked_to_stop(Kernel& kernel, ThreadId id, ThreadId joiner);

}  // namespace rouse::core
