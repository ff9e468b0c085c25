#pragma once

// How a modelled function lets a fault strike; see docs/faults.md. The kernel keeps the count and
// has the search try both answers. A fault that could come at any time is offered where it could
// first be noticed: at a call that it affects, and just before such a call blocks.

#include "core/guest/system_note.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

using core::Fault;

inline bool may_meet(Fault kind) { return core::circumstances.faults.has(kind); }

inline bool strikes(Fault kind) { return may_meet(kind) && ask(Op::fault) != 0; }

/// Which of so many ways the fault that has struck goes.
inline std::size_t way_of_fault(std::size_t count) {
  return ask(Op::fault, count, 0, abi::flag::continued);
}

/// Says in the story what the fault does.
template <class... Arguments>
[[gnu::noinline]] void tell_fault(Fault kind, const char* format, Arguments... arguments) {
  if (!core::circumstances.is_narrated) return;
  const Unwatched own_business;
  std::array<char, NAME_MAX + 100> text{};
  std::snprintf(text.data(), text.size(), format, arguments...);
  const core::SystemNote note{core::SystemNote::fault, text.data(), abi::word(kind)};
  ask(Op::system_note, 0, 0, 0, {reinterpret_cast<const char*>(&note), sizeof note});
}

inline bool meets_fault(Fault kind, const char* effect) {
  return strikes(kind) && (tell_fault(kind, "%s", effect), true);
}

}  // namespace rouse::posix
