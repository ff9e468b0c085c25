// Text functions that can hand out memory, which has to come from the program's own heap.

#include <cstdarg>
#include <cstdio>
#include <cstring>

#include "primitives/posix/memory/heap.hpp"

namespace rouse::posix {
namespace {

int format_new(char** result, const char* format, va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  const int length = std::vsnprintf(nullptr, 0, format, arguments);
  if (length >= 0)
    std::vsnprintf(put(result, static_cast<char*>(allocate(length + 1))), length + 1, format,
                   again);
  va_end(again);
  return length;
}

int scan(const char* text, const char* format, va_list arguments) {
  for (const char* at = std::strchr(format, '%'); at != nullptr && at[1] != '\0';
       at = std::strchr(at + 1, '%')) {
    at += 1 + std::strspn(at + 1, "0123456789$");
    if (*at == 'm')
      fail(Verdict::error, "{thread} calls sscanf with %m, whose memory rouse cannot roll back");
    if (*at == '\0') break;
  }
  return std::vsscanf(text, format, arguments);
}

}  // namespace

void bind_allocating_text(Bindings& bindings) {
  bindings.add("vasprintf", format_new);
  bindings.add("asprintf", Variadic<format_new, char**>::call);
  bindings.add({"vsscanf", "__isoc99_vsscanf", "__isoc23_vsscanf"}, scan);
  bindings.add({"sscanf", "__isoc99_sscanf", "__isoc23_sscanf"}, Variadic<scan, const char*>::call);
}

}  // namespace rouse::posix
