#pragma once

// Memory that has never been written, or whose object has ended, holds a pattern of 32 bits. As
// with hidden values, whatever copies memory copies the pattern too, so it needs no shadow memory
// and is part of a state like any other value. Prebuilt code overwrites it as it does anything.
//
// Instrumented code and the C++ library are tested for it where a value decides a branch, and sums
// pass it on. Unlike MemorySanitizer, this follows no single bits: a word of which any part has
// been written, or that has been through a bitwise operation, counts as written. Ordinary data is
// taken for poison if it equals a pattern, as 2 of all 2^32 values do.

#include <array>
#include <cstdarg>

#include "core/base/request.hpp"

namespace rouse::core::poison {

/// None of their bytes occurs in UTF-8 or in a bool, and no pointer consists of them.
inline constexpr std::uint32_t unwritten = 0xf5c1f6c0;
inline constexpr std::uint32_t ended = 0xf6c0f5c1;
inline constexpr std::array patterns{unwritten, ended};
/// What is left of a pattern beside a part that has been written.
inline constexpr std::uint32_t spent = 0xf7f7f7f7;

constexpr bool is_pattern(std::uint32_t bits) { return bits == unwritten || bits == ended; }
constexpr Address doubled(std::uint32_t bits) { return Address{bits} << 32U | bits; }

/// Whether a number of this size is poison. A wide one may have been extended from a narrow one.
constexpr bool is_in(Address number, std::size_t size) {
  const auto low = static_cast<std::uint32_t>(number);
  const auto high = static_cast<std::uint32_t>(number >> 32U);
  return size >= sizeof low && is_pattern(low) &&
         (size == sizeof low || high == low || high == UINT32_MAX);
}

/// Fills the words that lie wholly in the range.
inline void fill(Range range, std::uint32_t pattern) {
  for (Address at = (range.begin + 3) & ~Address{3}; at + sizeof pattern <= range.end;
       at += sizeof pattern)
    *pointer_to<std::uint32_t>(at) = pattern;
}

/// Call this before a write. One that covers part of a word could leave its pattern as it is.
inline void spoil_edges(Range written) {
  for (const Address edge : {written.begin, written.end}) {
    std::uint32_t* word = pointer_to<std::uint32_t>(edge & ~Address{3});
    if (edge % sizeof *word != 0 && is_pattern(*word)) *word = spent;
  }
}

/// The request by which a thread fails when it has used a pattern. `use` is as in "branches on",
/// and must last as long as the process.
inline Request failure(std::uint32_t pattern, std::string_view use) {
  const bool has_ended = pattern == ended;
  return {Op::fail,
          0,
          abi::word(has_ended ? "{thread} {text} {poisoned} after its life has ended"
                              : "{thread} {text} {poisoned}, which has never been written"),
          abi::word(has_ended ? Verdict::use_after_free : Verdict::misuse),
          address_of(use.data()),
          use.size()};
}

// These two run untranslated, so that looking at a hidden value is no use of it.

/// How many of the words hold a pattern, before the first that does not.
std::size_t leading_patterns(const std::uint32_t* words, std::size_t count);
/// The pattern in one of the values that a format of printf takes, or 0.
std::uint32_t among_arguments(const char* format, va_list arguments);

/// Whether a use fails the run. The traces of earlier releases go on.
inline bool is_reported = true;

}  // namespace rouse::core::poison
