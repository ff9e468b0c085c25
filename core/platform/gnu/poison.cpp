#include "core/platform/poison.hpp"

#include <printf.h>

#include <algorithm>
#include <bit>
#include <span>

namespace rouse::core::poison {

std::size_t leading_patterns(const std::uint32_t* words, std::size_t count) {
  return std::find_if_not(words, words + count, is_pattern) - words;
}

std::uint32_t among_arguments(const char* format, va_list arguments) {
  std::array<int, 64> types{};
  const std::size_t count = parse_printf_format(format, types.size(), types.data());
  va_list rest;
  va_copy(rest, arguments);
  std::uint32_t found = 0;
  for (const int type : std::span{types}.first(std::min(count, types.size()))) {
    const bool is_double = (type & ~PA_FLAG_MASK) == PA_DOUBLE;
    if (found != 0 || (is_double && (type & PA_FLAG_LONG_DOUBLE) != 0)) break;
    const Address bits =
        is_double ? std::bit_cast<Address>(va_arg(rest, double)) : va_arg(rest, Address);
    const bool is_narrow = type == PA_INT || type == PA_CHAR;
    if (is_in(bits, is_narrow ? sizeof(int) : sizeof bits))
      found = static_cast<std::uint32_t>(bits);
  }
  va_end(rest);
  return found;
}

}  // namespace rouse::core::poison
