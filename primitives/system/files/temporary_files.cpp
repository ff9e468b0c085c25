// mkstemp(3) and its relatives. Each of the first 256 threads counts its own names, so the name
// that it gets does not depend on the schedule.

#include <cstdio>
#include <cstring>

#include "primitives/system/files/stored_file.hpp"

namespace rouse::posix::os {
namespace {

/// Calls `make` with one name after another, while the name exists.
template <class Make>
long with_unused_name(char* pattern, int suffix_size, const Make& make) {
  constexpr std::string_view blanks = "XXXXXX";
  const size_t size = std::strlen(pattern);
  if (suffix_size < 0 || size < suffix_size + blanks.size() ||
      !std::string_view(pattern, size - suffix_size).ends_with(blanks))
    return errno_status(EINVAL);
  const std::span letters{pattern + size - suffix_size - blanks.size(), blanks.size()};
  note_write(letters.data(), letters.size());
  for (std::uint64_t attempt = own_id();; attempt += 256) {
    std::uint64_t bits = core::mix(attempt + 1);
    for (char& letter : letters)
      letter = static_cast<char>('a' + std::exchange(bits, bits / 26) % 26);
    if (const long result = make(); result >= 0 || errno != EEXIST) return result;
  }
}

long open_temporary(char* pattern, int suffix_size, int flags) {
  return with_unused_name(pattern, suffix_size, [&] {
    return open_path(pattern, (flags & ~O_ACCMODE) | O_RDWR | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR);
  });
}

}  // namespace

void bind_temporary_files(Calls& calls) {
  calls.wrap("mkostemps", open_temporary);
  calls.wrap(
      "mkstemps",
      +[](char* pattern, int suffix_size) { return open_temporary(pattern, suffix_size, 0); });
  calls.wrap(
      "mkostemp", +[](char* pattern, int flags) { return open_temporary(pattern, 0, flags); });
  calls.wrap(
      "mkstemp", +[](char* pattern) { return open_temporary(pattern, 0, 0); });
  calls.wrap(
      "mkdtemp", +[](char* pattern) {
        return with_unused_name(pattern, 0, [&] { return make_folder(pattern, S_IRWXU); }) == 0
                   ? pattern
                   : nullptr;
      });
}

}  // namespace rouse::posix::os
