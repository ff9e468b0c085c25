#include "core/platform/hidden_values.hpp"

#include <cstring>
#include <span>

namespace rouse::core::hidden {

std::optional<Origin> Source::origin_in(Address bits) const {
  for (; bits != 0; bits >>= 32U) {
    const auto number = static_cast<std::uint32_t>(bits);
    if (number >> 16U != mark) continue;
    if (times.is_pattern(number) || (number == part_of_date && periods[clock] != 0)) return clock;
    const Origin origin = number >> remainder_bits & blurred;
    if (origin == blurred) {
      if (number == unknown(blurred) ? blurred_origins != 0
                                     : number == text && written_origins != 0)
        return origin;
    } else if (const unsigned period = periods[origin];
               period != 0 && (number == unknown(origin) || number - pattern(origin, 0) < period)) {
      return origin;
    }
  }
  return std::nullopt;
}

std::uint32_t hide(Word number, Origin origin) {
  if (number < 0 || origin < first_counter) return unknown(origin);
  return number <= source->floors[origin] ? number
                                          : pattern(origin, number % source->periods[origin]);
}

int reveal(void* bytes, std::size_t size) {
  int found = -1;
  for (std::size_t at = 0; at + sizeof(std::uint32_t) <= size; at += sizeof(std::uint32_t)) {
    std::uint32_t number = 0;
    void* place = static_cast<char*>(bytes) + at;
    std::memcpy(&number, place, sizeof number);
    const std::optional<Origin> origin = origin_in(number);
    if (!origin) continue;
    found = static_cast<int>(*origin);
    number = '1';
    std::memcpy(place, &number, sizeof number);
  }
  return found;
}

int reveal_numeral(void* bytes, std::size_t size, bool is_floating) {
  constexpr Address two_digits = 59;
  constexpr Address ten_digits = 1'999'999'999;
  // These are as long as their types allow, with a sign or without.
  constexpr Address longest_int = 0x8000'8000;
  constexpr Address longest_word = 0x8ac7'2304'89e8'0000;
  constexpr double longest_fraction = -1'234'567'890.123456;
  Address bits = 0;
  std::memcpy(&bits, bytes, size);
  const std::optional<Origin> origin = origin_in(bits);
  if (!origin) return -1;
  source->has_kept_numerals |= origin != thread_index;
  const bool is_long = source->writes_longest && origin != thread_index;
  const bool is_counted = origin == clock || (bits <= UINT32_MAX && bits != unknown(*origin));
  const Address whole = !is_long               ? 1
                        : bits == part_of_date ? two_digits
                        : is_counted           ? ten_digits
                        : bits <= UINT32_MAX   ? longest_int
                                               : longest_word;
  const double fraction = is_long ? longest_fraction : 1;
  const auto single = static_cast<float>(fraction);
  if (!is_floating) std::memcpy(bytes, &whole, size);
  if (is_floating && size == sizeof single) std::memcpy(bytes, &single, size);
  if (is_floating && size == sizeof fraction) std::memcpy(bytes, &fraction, size);
  return static_cast<int>(*origin);
}

void hide_text(char* letters, std::size_t size, Origin origin) {
  source->written_origins |= origin == blurred ? source->blurred_origins : 1U << origin;
  for (char& letter : std::span{letters, size}) {
    if (!is_kept_in_text(letter)) letter = static_cast<char>(text_byte);
  }
}

void count(void* sum, std::size_t size, Address code) {
  Word number = 0;
  if (Source::watch_of(code) == 0) return;
  std::memcpy(&number, sum, size);
  if (size == sizeof(int)) number = static_cast<int>(number);
  if (origin_in(number)) return;
  if (const std::optional<Origin> origin = source->on_result(code, Source::Use::addition, number)) {
    number = number < 0 ? unknown_word(*origin) : hide(number, *origin);
    std::memcpy(sum, &number, size);
  }
}

Word descriptor_of(unsigned file) { return pattern(descriptor, file); }

int file_named_by(int number) {
  const std::uint32_t file = static_cast<std::uint32_t>(number) - pattern(descriptor, 0);
  return file < longest_period ? static_cast<int>(file) : -1;
}

bool is_service(Address function) {
  return function == address_of(&reveal) || function == address_of(&reveal_arguments) ||
         function == address_of(&reveal_numeral) || function == address_of(&hide_text) ||
         function == address_of(&count) || function == address_of(&descriptor_of) ||
         function == address_of(&file_named_by);
}

}  // namespace rouse::core::hidden
