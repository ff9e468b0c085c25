// Printing. The text goes to the kernel, which keeps it only for the run that it narrates.

#include <unistd.h>

#include <array>
#include <cstdarg>
#include <cstdio>
#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/text/strings.hpp"

namespace rouse::posix {
namespace {

void print(std::string_view text) {
  note_read(text.data(), text.size());
  ask(Op::print, 0, 0, 0, text);
}

void expect_console(bool is_console) {
  if (!is_console) {
    fail(Verdict::error, "{thread} writes to a file; rouse can undo only stdout and stderr");
  }
}

void expect_console(FILE* stream) { expect_console(stream == stdout || stream == stderr); }

int print_formatted(FILE* stream, const char* format, va_list arguments) {
  expect_console(stream);
  note_formatted_strings(format, arguments);
  va_list again;
  va_copy(again, arguments);
  const int length = std::vsnprintf(nullptr, 0, format, arguments);
  if (length > 0) {
    // On the stack where it fits, so that printing leaves the shared memory alone.
    std::array<char, 256> small{};
    const auto size = static_cast<std::size_t>(length) + 1;
    char* text = size <= small.size() ? small.data() : static_cast<char*>(allocate(size));
    std::vsnprintf(text, size, format, again);
    print({text, size - 1});
    if (text != small.data()) deallocate(text);
  }
  va_end(again);
  return length;
}

/// printf and its relatives. `Before` are the arguments that precede the format: a stream, a
/// fortification level, or both.
template <class... Before>
struct Formatted {
  static FILE* stream(FILE* given, int /*level*/ = 0) { return given; }
  static FILE* stream(int /*level*/ = 0) { return stdout; }

  static int listed(Before... before, const char* format, va_list arguments) {
    return print_formatted(stream(before...), format, arguments);
  }
  static int variadic(Before... before, const char* format, ...) {  // NOLINT(cert-dcl50-cpp)
    va_list arguments;
    va_start(arguments, format);
    const int length = listed(before..., format, arguments);
    va_end(arguments);
    return length;
  }
};

int put_char(int letter, FILE* stream) {
  expect_console(stream);
  const auto byte = static_cast<char>(letter);
  print({&byte, 1});
  return static_cast<unsigned char>(letter);
}

int put_text(const char* text, FILE* stream) {
  expect_console(stream);
  print(text);
  return 1;
}

std::size_t put_items(const char* items, std::size_t size, std::size_t count, FILE* stream) {
  expect_console(stream);
  print({items, size * count});
  return count;
}

ssize_t put_bytes(int file, const char* bytes, std::size_t count) {
  expect_console(file == STDOUT_FILENO || file == STDERR_FILENO);
  print({bytes, count});
  return static_cast<ssize_t>(count);
}

void print_error(const char* prefix) {
  const char* reason = strerrordesc_np(errno);
  Formatted<>::variadic("%s: %s\n", prefix != nullptr ? prefix : "",
                        reason != nullptr ? reason : "");
}

}  // namespace

void bind_output(Bindings& bindings) {
  bindings.add("printf", Formatted<>::variadic);
  bindings.add("vprintf", Formatted<>::listed);
  bindings.add("fprintf", Formatted<FILE*>::variadic);
  bindings.add("vfprintf", Formatted<FILE*>::listed);
  bindings.add("__printf_chk", Formatted<int>::variadic);
  bindings.add("__vprintf_chk", Formatted<int>::listed);
  bindings.add("__fprintf_chk", Formatted<FILE*, int>::variadic);
  bindings.add("__vfprintf_chk", Formatted<FILE*, int>::listed);
  bindings.add({"putc", "fputc", "putc_unlocked", "fputc_unlocked", "_IO_putc"}, put_char);
  bindings.add(
      {"putchar", "putchar_unlocked"}, +[](int letter) { return put_char(letter, stdout); });
  bindings.add({"fputs", "fputs_unlocked"}, put_text);
  bindings.add(
      "puts", +[](const char* text) { return put_text(text, stdout) + put_char('\n', stdout); });
  bindings.add({"fwrite", "fwrite_unlocked"}, put_items);
  bindings.add("write", put_bytes);
  bindings.add("perror", print_error);
  bindings.add(
      {"fflush", "fflush_unlocked", "setvbuf", "setbuf", "setlinebuf", "flockfile", "funlockfile",
       "ferror", "isatty"},
      +[] { return 0; });
}

}  // namespace rouse::posix
