// The C library's string functions, which must say what they read and write.

#include "primitives/posix/text/strings.hpp"

#include <algorithm>
#include <cstdio>
#include <cstring>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

using std::size_t;

constexpr size_t any = ~size_t{0} / 2;

size_t read_string(const char* text, size_t most = any) {
  const size_t length = strnlen(text, most);
  note_read(text, length < most ? length + 1 : most);
  return length;
}

void* move_bytes(void* to, const void* from, size_t size) {
  note_read(from, size);
  note_write(to, size);
  return std::memmove(to, from, size);
}

void* set_bytes(void* to, int value, size_t size) {
  note_write(to, size);
  return std::memset(to, value, size);
}

int compare_strings(const char* a, const char* b, size_t most) {
  size_t same = 0;
  while (same < most && a[same] == b[same] && a[same] != '\0') ++same;
  note_read(a, same < most ? same + 1 : most);
  note_read(b, same < most ? same + 1 : most);
  return std::strncmp(a, b, most);
}

char* append(char* to, const char* from, size_t most) {
  char* end = to + read_string(to);
  const size_t length = read_string(from, most);
  move_bytes(end, from, length);
  set_bytes(end + length, 0, 1);
  return to;
}

int format_into(char* to, size_t size, const char* format, va_list arguments) {
  note_formatted_strings(format, arguments);
  const int length = std::vsnprintf(to, size, format, arguments);
  if (length >= 0) note_write(to, std::min<size_t>(size, length + 1));
  return length;
}

int format_bounded(char* to, size_t size, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int length = format_into(to, size, format, arguments);
  va_end(arguments);
  return length;
}

int format_unbounded(char* to, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int length = format_into(to, INT32_MAX, format, arguments);
  va_end(arguments);
  return length;
}

int scan(const char* text, const char* format, ...) {
  read_string(text);
  va_list arguments;
  va_start(arguments, format);
  const int count = std::vsscanf(text, format, arguments);
  va_end(arguments);
  return count;
}

/// strtol and its relatives, which read as far as the number goes.
template <auto convert, class... Base>
auto parse(const char* text, char** end, Base... base) {
  char* stop = nullptr;
  const auto number = convert(text, &stop, base...);
  note_read(text, stop - text + 1);
  if (end != nullptr) *end = stop;
  return number;
}

/// A function that is taken to read the whole of two strings.
template <class Result, Result (*function)(const char*, const char*)>
Result on_two_strings(const char* a, const char* b) {
  read_string(a);
  read_string(b);
  return function(a, b);
}

void bind_searches(Bindings& bindings) {
  bindings.add("strstr", on_two_strings<const char*, std::strstr>);
  bindings.add("strpbrk", on_two_strings<const char*, std::strpbrk>);
  bindings.add("strspn", on_two_strings<size_t, std::strspn>);
  bindings.add("strcspn", on_two_strings<size_t, std::strcspn>);
  bindings.add("strcasecmp", on_two_strings<int, strcasecmp>);
  bindings.add(
      "strrchr", +[](const char* text, int wanted) {
        read_string(text);
        return std::strrchr(text, wanted);
      });
}

void bind_conversions(Bindings& bindings) {
  bindings.add({"strtol", "strtoll", "strtoimax"}, parse<std::strtol, int>);
  bindings.add({"strtoul", "strtoull", "strtoumax"}, parse<std::strtoul, int>);
  bindings.add("strtof", parse<std::strtof>);
  bindings.add("strtod", parse<std::strtod>);
  bindings.add(
      {"atoi", "atol", "atoll"},
      +[](const char* text) { return parse<std::strtol>(text, nullptr, 10); });
  bindings.add(
      "atof", +[](const char* text) { return parse<std::strtod>(text, nullptr); });
  bindings.add({"sscanf", "__isoc99_sscanf"}, scan);
  bindings.add("vsnprintf", format_into);
  bindings.add("snprintf", format_bounded);
  bindings.add("sprintf", format_unbounded);
}

/// Moves past a conversion's width or precision, and returns it.
int take_field(const char*& at, va_list arguments) {
  if (*at == '*') {
    ++at;
    return va_arg(arguments, int);
  }
  int number = 0;
  for (; *at >= '0' && *at <= '9'; ++at) number = std::min(number, INT32_MAX / 16) * 10 + *at - '0';
  return number;
}

}  // namespace

void note_formatted_strings(const char* format, va_list arguments) {
  read_string(format);
  va_list rest;
  va_copy(rest, arguments);
  for (const char* at = std::strchr(format, '%'); at != nullptr; at = std::strchr(at + 1, '%')) {
    at += 1 + std::strspn(at + 1, "-+ #0'");
    take_field(at, rest);
    const int precision = *at == '.' ? take_field(++at, rest) : -1;
    const std::string_view length(at, std::strspn(at, "hlLqjzt"));
    at += length.size();
    const auto is_one_of = [&](std::string_view letters) {
      return letters.find(*at) != std::string_view::npos;
    };
    if (*at == 's' && length.empty()) {
      const char* text = va_arg(rest, const char*);
      if (text != nullptr) read_string(text, precision < 0 ? any : precision);
    } else if (is_one_of("diouxXcspn")) {
      va_arg(rest, Word);
    } else if (is_one_of("aAeEfFgG")) {
      [[maybe_unused]] const long double skipped =
          length == "L" ? va_arg(rest, long double) : va_arg(rest, double);
    } else if (!is_one_of("%m")) {
      break;  // numbered arguments, or the format's end
    }
  }
  va_end(rest);
}

void bind_strings(Bindings& bindings) {
  bind_searches(bindings);
  bind_conversions(bindings);
  bindings.add(
      {"memcpy", "memmove", "__memcpy_chk", "__memmove_chk", "__tsan_memcpy", "__tsan_memmove"},
      move_bytes);
  bindings.add({"memset", "__memset_chk", "__tsan_memset"}, set_bytes);
  bindings.add(
      {"bzero", "explicit_bzero"}, +[](void* to, size_t size) { set_bytes(to, 0, size); });
  bindings.add(
      {"memcmp", "bcmp"}, +[](const void* a, const void* b, size_t size) {
        note_read(a, size);
        note_read(b, size);
        return std::memcmp(a, b, size);
      });
  bindings.add(
      "memchr", +[](const char* bytes, int wanted, size_t size) {
        const auto* found = static_cast<const char*>(std::memchr(bytes, wanted, size));
        note_read(bytes, found != nullptr ? found - bytes + 1 : size);
        return found;
      });
  bindings.add(
      "strlen", +[](const char* text) { return read_string(text); });
  bindings.add("strnlen", read_string);
  bindings.add(
      "strchr", +[](const char* text, int wanted) {
        note_read(text, strchrnul(text, wanted) - text + 1);
        return std::strchr(text, wanted);
      });
  bindings.add(
      "strcmp", +[](const char* a, const char* b) { return compare_strings(a, b, any); });
  bindings.add("strncmp", compare_strings);
  bindings.add(
      {"strcpy", "__strcpy_chk"},
      +[](char* to, const char* from) { return move_bytes(to, from, std::strlen(from) + 1); });
  bindings.add(
      {"strncpy", "__strncpy_chk"}, +[](char* to, const char* from, size_t size) {
        const size_t length = read_string(from, size);
        set_bytes(to + length, 0, size - length);
        return move_bytes(to, from, length);
      });
  bindings.add(
      {"strcat", "__strcat_chk"},
      +[](char* to, const char* from) { return append(to, from, any); });
  bindings.add({"strncat", "__strncat_chk"}, append);
  bindings.add(
      "stpcpy", +[](char* to, const char* from) {
        const size_t length = std::strlen(from);
        move_bytes(to, from, length + 1);
        return to + length;
      });
}

}  // namespace rouse::posix
