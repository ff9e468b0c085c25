// std::to_string writes a number that the search has hidden as hidden digits. Otherwise it works
// as ever.

#pragma once
#pragma GCC system_header

#define __to_chars_len __rouse_to_chars_len
#define __to_chars_10_impl __rouse_to_chars_10_impl
#include_next <bits/charconv.h>
#undef __to_chars_len
#undef __to_chars_10_impl

#if __cplusplus >= 201103L

/// Returns how many digits the number has if it is hidden, and writes those that fit; or 0.
extern "C" unsigned rouse_hide_digits(char* text, unsigned room,
                                      unsigned long long number) noexcept;

namespace std {
_GLIBCXX_BEGIN_NAMESPACE_VERSION
namespace __detail {

template <class Number>
_GLIBCXX14_CONSTEXPR unsigned __to_chars_len(Number number, int base = 10) noexcept {
  if (!__builtin_is_constant_evaluated()) {
    if (const unsigned length = rouse_hide_digits(nullptr, 0, number)) return length;
  }
  return __rouse_to_chars_len(number, base);
}

template <class Number>
_GLIBCXX14_CONSTEXPR void __to_chars_10_impl(char* first, unsigned length, Number number) noexcept {
  if (__builtin_is_constant_evaluated() || rouse_hide_digits(first, length, number) == 0)
    __rouse_to_chars_10_impl(first, length, number);
}

}  // namespace __detail
_GLIBCXX_END_NAMESPACE_VERSION
}  // namespace std

#endif
