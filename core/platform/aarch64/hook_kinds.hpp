#pragma once

// Bits that the hooks add to the kind of an access.

#include "core/platform/access_hooks.hpp"

namespace rouse::core {

inline constexpr std::uint32_t resumed_bit = 0x100;
inline constexpr std::uint32_t volatile_bit = 0x200;
/// The C++ library makes it, and no compiler has announced it.
inline constexpr std::uint32_t library_bit = 0x400;

inline constexpr auto librarys_update =
    static_cast<AccessKind>(static_cast<std::uint32_t>(AccessKind::atomic_write) | library_bit);

}  // namespace rouse::core
