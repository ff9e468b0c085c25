#pragma once

// The engine's checks read the program's memory in the middle of a run. They do so through these
// functions, so that a remembered run depends on those words too; see TouchedWords.

#include "core/memory/size_class.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {

/// The tag of the heap slot around the address. The count of its spare bytes lies in the same word.
inline SizeClass::Tag inspected_tag(Address inside) {
  return static_cast<SizeClass::Tag>(
      translator::inspect(SizeClass::holding(inside).tag_address(inside)));
}

/// The stack pointer of a suspended thread.
inline Address inspected_stack_pointer(layout::Slot slot) {
  return translator::inspect(layout::saved_context(slot));
}

}  // namespace rouse::core
