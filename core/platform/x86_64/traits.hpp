#pragma once

#include <array>

#include "core/base/types.hpp"

namespace rouse::core::processor {

/// Whether fibers run copies of their code. Without that, only announced accesses are seen.
inline constexpr bool has_translator = true;
/// Whether all of the arena's addresses are reserved at once, as against page by page.
inline constexpr bool reserves_arena = true;

/// What Boost.Context keeps on a suspended stack.
inline constexpr std::size_t saved_context_size = 96;

inline constexpr unsigned dwarf_frame_pointer = 6;
inline constexpr unsigned dwarf_stack_pointer = 7;
/// In the order of Frame::registers.
inline constexpr std::array<unsigned, 6> dwarf_preserved{3, 6, 12, 13, 14, 15};

/// memmove and memset as single instructions, which the translator sees as whole ranges.
[[gnu::always_inline]] inline void move_bytes(void* to, const void* from, std::size_t size) {
  if (address_of(to) - address_of(from) >= size) {
    asm volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
    return;
  }
  to = static_cast<char*>(to) + size - 1;
  from = static_cast<const char*>(from) + size - 1;
  asm volatile("std; rep movsb; cld" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
}
[[gnu::always_inline]] inline void fill_bytes(void* to, int byte, std::size_t size) {
  asm volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(byte) : "memory");
}

}  // namespace rouse::core::processor
