#pragma once

// Changes to machine code in place.

#include "core/base/types.hpp"

namespace rouse::core {

using Instruction = std::uint32_t;

struct Pattern {
  Instruction mask;
  Instruction bits;

  [[nodiscard]] bool fits(Instruction instruction) const { return (instruction & mask) == bits; }
};
inline constexpr Pattern direct_call{0xfc000000, 0x94000000};
inline constexpr Pattern direct_jump{0xfc000000, 0x14000000};

/// Makes the code writable, and returns so many bytes for new code within a jump's reach of it.
void* open_for_patches(Range code, std::size_t size);
/// Turns an instruction into a call of new code, or a jump to it.
void aim(Instruction& instruction, Pattern kind, Range new_code);

}  // namespace rouse::core
