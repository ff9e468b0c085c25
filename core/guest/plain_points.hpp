#pragma once

// Plain writes before which a signal can come. Each costs a step, so the check starts again with
// them only when a run has shown that they can matter.

#include "core/base/request.hpp"
#include "core/memory/address_spaces.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core::plain_points {

/// What a program shares with its handlers is volatile, and what outlives a killed process is in a
/// shared mapping.
inline bool at_volatile_writes = false;
inline bool at_shared_writes = false;

/// No request of the kernel: the modelled system takes it on the fiber.
inline constexpr Op point{abi::op_count + 1};

inline bool outlives_process(Address address) {
  return at_shared_writes && running_process != 0 && layout::file_contents.contains(address);
}

}  // namespace rouse::core::plain_points
