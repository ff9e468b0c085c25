#pragma once

#include <array>

#include "core/base/types.hpp"

namespace rouse::core::processor {

inline constexpr bool has_translator = false;
/// An emulator keeps books for every page that is reserved, which would take terabytes.
inline constexpr bool reserves_arena = false;

/// What Boost.Context keeps on a suspended stack.
inline constexpr std::size_t saved_context_size = 0xb0;

inline constexpr unsigned dwarf_frame_pointer = 29;
inline constexpr unsigned dwarf_stack_pointer = 31;
inline constexpr std::array<unsigned, 11> dwarf_preserved{19, 20, 21, 22, 23, 24,
                                                          25, 26, 27, 28, 29};

[[gnu::always_inline]] inline void move_bytes(void* to, const void* from, std::size_t size) {
  __builtin_memmove(to, from, size);
}
[[gnu::always_inline]] inline void fill_bytes(void* to, int byte, std::size_t size) {
  __builtin_memset(to, byte, size);
}

}  // namespace rouse::core::processor
