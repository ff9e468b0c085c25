#pragma once

// An access whose address the code has worked out from a pointer, by adding an index or by stepping
// through a loop. It must lie in the same variable as that pointer. Variables have no gaps between
// them, as they have under AddressSanitizer, so only the pointer can tell an overrun of one from a
// use of the next.

#include <array>
#include <optional>

#include "core/base/request.hpp"
#include "core/platform/frames.hpp"

namespace rouse::core {

struct DerivedAccess {
  Range bytes;
  /// The terms of the sum that may be the pointer, or 0.
  std::array<Address, 2> bases;
  /// Whether the base is itself an address that has been used, and so surely lies in its variable.
  bool is_base_used;
  frames::Position position;
};

/// What an instruction may do without being checked again.
struct Clearance {
  /// The least and the greatest base, and the same for the first byte of the access.
  Address least_base = 1;
  Address greatest_base = 0;
  Address least_start = 1;
  Address greatest_start = 0;
  /// It holds only while this word has this value, which shows that a frame is still there.
  Address guard = 0;
  Address guarded = 0;
  /// The guard of a frame that has ended may not have been overwritten.
  Address greatest_stack_pointer = 0;
};

/// Returns the request by which the fiber fails, or else fills in the clearance.
using ExtentListener = std::optional<Request> (*)(void* context, const DerivedAccess& access,
                                                  Clearance& clearance);
inline ExtentListener extent_listener = nullptr;
inline void* extent_context = nullptr;

}  // namespace rouse::core
