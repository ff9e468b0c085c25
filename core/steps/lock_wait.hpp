#pragma once

#include "core/base/types.hpp"

namespace rouse::core {

/// The part that a thread could play in a cycle of locks: none, unless it holds one and waits for
/// one with no timeout. Locks may share a bit, so this can rule a cycle out and not show one.
struct LockWait {
  std::uint32_t held = 0;
  std::uint32_t wanted = 0;

  static constexpr std::uint32_t bit_of(ObjectId lock) { return 1U << lock % 32; }
};

}  // namespace rouse::core
