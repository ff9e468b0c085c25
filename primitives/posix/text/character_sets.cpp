// iconv(3) between ASCII, Latin-1 and the encodings of Unicode. The real one loads modules, and
// keeps state that no snapshot holds.

#include <bit>
#include <cctype>
#include <cstring>
#include <new>

#include "primitives/posix/memory/heap.hpp"

namespace rouse::posix {
namespace {

constexpr char32_t last_letter = 0x10ffff;
constexpr char32_t first_surrogate = 0xd800;
constexpr char32_t second_surrogate = 0xdc00;
constexpr char32_t past_surrogates = 0xe000;
constexpr char32_t past_first_plane = 0x10000;

struct CharacterSet {
  /// In capitals, with no dashes.
  std::string_view name;
  /// The size of a unit. A letter too large for one takes several.
  unsigned unit;
  char32_t last;
  bool is_big_endian = false;

  [[nodiscard]] bool is_utf8() const { return unit == 1 && last == last_letter; }
};

constexpr std::array<CharacterSet, 17> character_sets{{{"", 1, 0x7f},
                                                       {"ASCII", 1, 0x7f},
                                                       {"USASCII", 1, 0x7f},
                                                       {"ANSI_X3.41968", 1, 0x7f},
                                                       {"LATIN1", 1, 0xff},
                                                       {"ISO88591", 1, 0xff},
                                                       {"UTF8", 1, last_letter},
                                                       {"UCS2LE", 2, 0xffff},
                                                       {"UCS2BE", 2, 0xffff, true},
                                                       {"UTF16LE", 2, last_letter},
                                                       {"UTF16BE", 2, last_letter, true},
                                                       {"UTF32LE", 4, last_letter},
                                                       {"UCS4LE", 4, last_letter},
                                                       {"WCHAR_T", 4, last_letter},
                                                       {"UTF32BE", 4, last_letter, true},
                                                       {"UCS4BE", 4, last_letter, true},
                                                       {"UCS4", 4, last_letter, true}}};

const CharacterSet* character_set_named(std::string_view given) {
  const auto is_named = [&](const CharacterSet& set) {
    std::string_view rest = set.name;
    for (const unsigned char letter : given) {
      if (letter == '-') continue;
      if (!rest.starts_with(static_cast<char>(std::toupper(letter)))) return false;
      rest.remove_prefix(1);
    }
    return rest.empty();
  };
  const auto* found = std::ranges::find_if(character_sets, is_named);
  if (found == character_sets.end())
    fail(Verdict::error, "{thread} calls iconv_open for {text}, which rouse does not model",
         nullptr, given);
  return found;
}

struct Letter {
  char32_t value = 0;
  /// In bytes.
  unsigned size = 0;
  int error = 0;
};

Letter decode_utf8(std::span<const std::uint8_t> bytes) {
  constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, past_first_plane};
  const unsigned size = std::countl_one(bytes[0]);
  if (size == 0) return {bytes[0], 1};
  if (size == 1 || size >= least.size()) return {.error = EILSEQ};
  char32_t value = bytes[0] & 0x7fU >> size;
  for (unsigned i = 1; i < size; ++i) {
    if (i == bytes.size()) return {.error = EINVAL};
    if (std::countl_one(bytes[i]) != 1) return {.error = EILSEQ};
    value = value << 6U | (bytes[i] & 0x3fU);
  }
  return {value, size, value < least[size] ? EILSEQ : 0};
}

Letter decode_units(const CharacterSet& set, std::span<const std::uint8_t> bytes) {
  const auto unit_at = [&](unsigned offset) {
    char32_t value = 0;
    for (unsigned i = 0; i < set.unit; ++i)
      value = value << 8U | bytes[offset + (set.is_big_endian ? i : set.unit - 1 - i)];
    return value;
  };
  if (bytes.size() < set.unit) return {.error = EINVAL};
  const char32_t first = unit_at(0);
  if (set.unit != 2 || set.last != last_letter || first < first_surrogate ||
      first >= second_surrogate)
    return {first, set.unit};
  if (bytes.size() < 4) return {.error = EINVAL};
  const char32_t second = unit_at(2);
  if (second < second_surrogate || second >= past_surrogates) return {.error = EILSEQ};
  return {past_first_plane + ((first - first_surrogate) << 10U) + (second - second_surrogate), 4};
}

/// Returns the number of bytes.
unsigned encode_letter(const CharacterSet& set, char32_t letter, std::span<std::uint8_t> bytes) {
  if (set.is_utf8() && letter > 0x7f) {
    const unsigned size = letter < 0x800 ? 2 : letter < past_first_plane ? 3 : 4;
    for (unsigned i = size; i-- > 1; letter >>= 6U) bytes[i] = 0x80U | (letter & 0x3fU);
    bytes[0] = 0xf00U >> size | letter;
    return size;
  }
  if (set.unit == 2 && letter >= past_first_plane) {
    return encode_letter(set, first_surrogate + ((letter - past_first_plane) >> 10U), bytes) +
           encode_letter(set, second_surrogate + (letter & 0x3ffU), bytes.subspan(2));
  }
  for (unsigned i = 0; i < set.unit; ++i)
    bytes[set.is_big_endian ? set.unit - 1 - i : i] = letter >> 8 * i;
  return set.unit;
}

struct Converter {
  const CharacterSet* to;
  const CharacterSet* from;
};

/// Returns an error, or 0.
int convert_letter(const Converter& converter, std::span<const std::uint8_t>& input,
                   std::span<std::uint8_t>& output) {
  const Letter letter =
      converter.from->is_utf8() ? decode_utf8(input) : decode_units(*converter.from, input);
  if (letter.error != 0) return letter.error;
  if (letter.value > std::min(converter.from->last, converter.to->last) ||
      (letter.value >= first_surrogate && letter.value < past_surrogates))
    return EILSEQ;
  std::array<std::uint8_t, 4> bytes{};
  const unsigned size = encode_letter(*converter.to, letter.value, bytes);
  if (size > output.size()) return E2BIG;
  note_write(output.data(), size);
  core::processor::move_bytes(output.data(), bytes.data(), size);
  input = input.subspan(letter.size);
  output = output.subspan(size);
  return 0;
}

long convert_text(const Converter* converter, const std::uint8_t** from, std::size_t* left,
                  std::uint8_t** to, std::size_t* room) {
  // Two threads may not use one descriptor at once.
  note_write(converter, sizeof *converter);
  if (from == nullptr || *from == nullptr) return 0;
  std::span input{*from, *left};
  std::span output{*to, *room};
  note_read(input.data(), input.size());
  int error = 0;
  while (!input.empty() && error == 0) error = convert_letter(*converter, input, output);
  put(from, input.data()), put(left, input.size());
  put(to, output.data()), put(room, output.size());
  return errno_status(error);
}

}  // namespace

void bind_character_sets(Bindings& bindings) {
  bindings.add(
      "iconv_open", +[](const char* to, const char* from) {
        return new (allocate(sizeof(Converter)))
            Converter{character_set_named(to), character_set_named(from)};
      });
  bindings.add("iconv", convert_text);
  bindings.add(
      "iconv_close", +[](void* converter) { return deallocate(converter), 0; });
}

}  // namespace rouse::posix
