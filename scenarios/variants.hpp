#pragma once

// A bug and its fix share their code, and enums say where they part. `rouse show`, `rouse exercise`
// and the pages resolve these calls in the text, so write them only in these forms:
//
//   variant::pick(Guard::with_if);          at the top of a scenario, as are `mended_by` and
//   `offer` if (variant::is(Guard::with_if)) ...    with or without braces, and any `else`
//   variant::is(Guard::with_if) ? a : b     on one line
//   variant::picked<Guard>                  as a value
//
// An enum that a scenario does not pick has its first value.

#include <rouse/rouse.hpp>

namespace variant {

template <class Enum>
inline Enum picked{};

template <class Enum>
void pick(Enum value) {
  picked<Enum> = value;
}

/// Names the fix, where the scenario in `.fix` has another workload or there is none.
template <class Enum>
void mended_by(Enum /*value*/) {}

/// Lets --set pick another value. The words are the enum's values, with dashes.
template <class Enum>
void offer(const char* parameter, std::initializer_list<const char*> words) {
  pick(static_cast<Enum>(rouse::param(parameter, words, static_cast<int>(picked<Enum>))));
}

template <class Enum>
bool is(Enum value) {
  return picked<Enum> == value;
}

}  // namespace variant
