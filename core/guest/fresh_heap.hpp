#pragma once

// A size class whose blocks other threads free hands out addresses that depend on the schedule. A
// search can mark it as fresh: then it reuses none, and its owner's nth block always lies in one
// place. That stands for reuse as long as nothing can tell an old address from a new one.

#include "core/memory/size_class.hpp"

namespace rouse::core {

/// A class that needs more is taken to be used by a loop, whose states would have no end.
inline constexpr std::size_t most_fresh_blocks = 48;
/// The rest of a pointer may be a tag.
inline constexpr Address address_bits = (Address{1} << 48U) - 1;

/// Set by a run that shows fresh classes to be unfit for the program.
inline bool needs_reuse = false;

inline void note_use_as_number(Address word) {
  word &= address_bits;
  if (layout::in_heap(word) && SizeClass::holding(word).is_fresh() != 0) needs_reuse = true;
}

}  // namespace rouse::core
