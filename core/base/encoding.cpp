#include "core/base/encoding.hpp"

#include <algorithm>

namespace rouse::core {
namespace {

constexpr std::string_view utf8_mark = "\xef\xbb\xbf";
constexpr char32_t replacement = 0xfffd;

bool is_surrogate(char32_t code) { return code >= 0xd800 && code < 0xe000; }

void append(std::string& text, char32_t code) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>(more == 0 ? code : (0xff80U >> more) | code >> (6 * more));
  for (int left = more - 1; left >= 0; --left)
    text += static_cast<char>(0x80U | (code >> (6 * left) & 0x3fU));
}

char32_t code_of(std::string_view character) {
  char32_t code = static_cast<unsigned char>(character[0]);
  if (character.size() > 1) code &= 0x7fU >> character.size();
  for (const char next : character.substr(1))
    code = code << 6U | (static_cast<unsigned char>(next) & 0x3fU);
  return code;
}

/// The length of the UTF-8 character that the bytes begin with, or 0.
std::size_t character_length(std::string_view bytes) {
  const auto first = static_cast<unsigned char>(bytes[0]);
  if (first < 0x80) return 1;
  const std::size_t length = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;
  const char32_t code = code_of(bytes.substr(0, length));
  // It is well formed if that is how the character is written.
  std::string written;
  if (!is_surrogate(code) && code <= 0x10ffff) append(written, code);
  return written.size() == length && bytes.starts_with(written) ? length : 0;
}

bool has_high_bytes_first(std::string_view utf16) {
  return utf16.starts_with("\xfe\xff") || utf16[0] == '\0';
}

}  // namespace

std::string from_utf16(std::string_view bytes) {
  const bool is_big_endian = has_high_bytes_first(bytes);
  const auto unit = [&](std::size_t at) -> char32_t {
    if (at + 1 >= bytes.size()) return replacement;
    const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(bytes[i]); };
    return is_big_endian ? byte(at) << 8U | byte(at + 1) : byte(at + 1) << 8U | byte(at);
  };
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    char32_t code = unit(at);
    if (code >> 10U == 0x36 && unit(at + 2) >> 10U == 0x37) {
      at += 2;
      code = 0x10000 + ((code & 0x3ffU) << 10U | (unit(at) & 0x3ffU));
    }
    append(text, is_surrogate(code) ? replacement : code);
  }
  return text;
}

std::string to_utf16(std::string_view text, std::string_view like) {
  std::string bytes;
  const auto add = [&](char32_t unit) {
    const std::string pair{static_cast<char>(unit), static_cast<char>(unit >> 8U)};
    bytes += has_high_bytes_first(like) ? std::string(pair.rbegin(), pair.rend()) : pair;
  };
  while (!text.empty()) {
    const std::size_t length = std::max<std::size_t>(1, character_length(text));
    const char32_t code = code_of(text.substr(0, length));
    if (code >= 0x10000) add(0xd800 + ((code - 0x10000) >> 10U));
    add(code >= 0x10000 ? 0xdc00 + (code & 0x3ffU) : code);
    text.remove_prefix(length);
  }
  return bytes;
}

bool is_utf16(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) return true;
  return bytes.size() >= 4 && (bytes[0] == '\0') != (bytes[1] == '\0') &&
         (bytes[0] == '\0') == (bytes[2] == '\0') && (bytes[1] == '\0') == (bytes[3] == '\0');
}

std::string valid_utf8(std::string_view bytes) {
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const std::size_t length = character_length(bytes);
    if (length == 0) append(text, static_cast<unsigned char>(bytes[0]));
    text += bytes.substr(0, length);
    bytes.remove_prefix(length == 0 ? 1 : length);
  }
  return text;
}

std::string decoded(std::string_view bytes) {
  std::string text = is_utf16(bytes) ? from_utf16(bytes) : valid_utf8(bytes);
  std::size_t kept = 0;
  for (std::size_t at = text.starts_with(utf8_mark) ? utf8_mark.size() : 0; at < text.size();
       ++at) {
    if (text[at] == '\r' && text[at + 1] == '\n') continue;
    text[kept++] = text[at] == '\r' ? '\n' : text[at];
  }
  text.resize(kept);
  return text;
}

}  // namespace rouse::core
