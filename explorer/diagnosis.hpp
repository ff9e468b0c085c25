#pragma once

#include "core/result.hpp"

namespace rouse::explorer {

/// Says what a deadlock, starvation or livelock amounts to, from the result's trace alone.
void diagnose(core::Result& result);

}  // namespace rouse::explorer
