#pragma once

// How rouse::explore reaches the library that does the search.

#include <cstddef>
#include <cstdint>

namespace rouse::abi {

enum class Field : std::uint8_t { verdict, message, outcome, not_covered, states, text, json };
using Receive = void (*)(void* result, Field field, const char* text, std::size_t length);

/// Plain C, because the library has a C++ runtime of its own, apart from the one that it checks.
extern "C" [[gnu::visibility("default")]] void rouse_explore(void (*body)(void*), void* argument,
                                                             const char* options, Receive receive,
                                                             void* result);

}  // namespace rouse::abi
