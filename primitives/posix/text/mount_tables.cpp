// getmntent(3), which reads a table such as /etc/fstab from a stream.

#include <mntent.h>

#include <cstring>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

/// Cuts the next field off the line, and turns an escape such as \040 into its letter.
char* take_mount_field(char*& rest) {
  char* field = rest + std::strspn(rest, " \t\n");
  const char* end = field + std::strcspn(field, " \t\n");
  rest = field + (end - field) + (*end != '\0' ? 1 : 0);
  char* to = field;
  for (const char* from = field; from < end; ++from) {
    if (*from == '\\' && std::strspn(from + 1, "01234567") >= 3) {
      *to++ = static_cast<char>((from[1] - '0') << 6 | (from[2] - '0') << 3 | (from[3] - '0'));
      from += 3;
    } else {
      *to++ = *from;
    }
  }
  *to = '\0';
  return field;
}

mntent* read_mount(FILE* stream, mntent* entry, char* room, int size) {
  for (char* rest = nullptr; (rest = read_line(room, size, stream)) != nullptr;) {
    std::array<char, 64> excess{};
    for (const char* part = room; part != nullptr && std::strchr(part, '\n') == nullptr;)
      part = read_line(excess.data(), excess.size(), stream);
    std::array<char*, 6> fields{};
    for (char*& field : fields) field = take_mount_field(rest);
    if (*fields[0] == '\0' || *fields[0] == '#') continue;
    const auto number = [](const char* text) {
      return static_cast<int>(std::strtol(text, nullptr, 10));
    };
    put(entry, {fields[0], fields[1], fields[2], fields[3], number(fields[4]), number(fields[5])});
    return entry;
  }
  return nullptr;
}

}  // namespace

void bind_mount_tables(Bindings& bindings) { bindings.add("getmntent_r", read_mount); }

}  // namespace rouse::posix
