// Printing. The text goes to the kernel, which keeps it only for the run that it narrates.

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstdarg>
#include <cstdio>
#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/text/console.hpp"
#include "primitives/posix/text/hidden_text.hpp"
#include "primitives/system/assignment/assignment.hpp"
#include "primitives/system/files/stream.hpp"

namespace rouse::posix {
namespace {

void expect_console(bool is_console) {
  if (!is_console) {
    fail(Verdict::error, "{thread} writes to a file, which only a program with a main can");
  }
}

void expect_console(FILE* stream) { expect_console(stream == stdout || stream == stderr); }

bool streams_are_locked = false;

int number_of_console(FILE* stream) {
  if (os::Stream::is_input(stream)) return STDIN_FILENO;
  expect_console(stream);
  return stream == stdout ? STDOUT_FILENO : STDERR_FILENO;
}

void lock_stream(FILE* stream) {
  if (os::Stream* file = os::Stream::of(stream)) return file->lock();
  ask(Op::lock, console_lock(stream), 0, abi::flag::reentrant);
}
void unlock_stream(FILE* stream) {
  if (os::Stream* file = os::Stream::of(stream)) return file->unlock();
  ask(Op::unlock, console_lock(stream));
}

class StreamUse {
 public:
  StreamUse(FILE* stream, bool locks) {
    if (os::Stream* file = os::Stream::of(stream)) {
      file_.emplace(*file, locks);
    } else {
      expect_console(stream);
      console_.emplace(stream, locks);
      is_output_ = stream == stdout;
      if (!is_output_ || !os::assignment.watches_output()) return;
      // The pieces of one call, such as puts, must not be parted.
      os::cancellation_point();
      os::pause_before_output();
    }
  }

  /// Returns how much was taken.
  std::size_t write(std::string_view text) const {  // NOLINT(modernize-use-nodiscard)
    if (file_) return (*file_)->write(text);
    if (!is_output_ || !os::assignment.watches_output()) os::cancellation_point();
    print(text);
    if (is_output_) os::watch_output(text);
    return text.size();
  }

 private:
  std::optional<ConsoleHold> console_;
  std::optional<os::StreamHold> file_;
  bool is_output_ = false;
};

}  // namespace

int* console_lock(FILE* stream) {
  constexpr std::array<std::string_view, 3> names{"stdin", "stdout", "stderr"};
  const int number = number_of_console(stream);
  int* lock = &process_data().console_locks[number];
  ask(Op::declare, lock, 0, abi::Kind::mutex, names[number]);
  return lock;
}

ConsoleHold::ConsoleHold(FILE* stream, bool locks)
    : call_(os::Unsafe::streams, &process_data().console_buffers[number_of_console(stream)]) {
  if (locks && streams_are_locked)
    ask(Op::lock, lock_ = console_lock(stream), 0, abi::flag::reentrant);
  (locks ? note_read : note_write)(&process_data().console_buffers[number_of_console(stream)], 1);
}

int print_formatted(FILE* stream, const char* format, va_list arguments) {
  const StreamUse use(stream, true);
  const HiddenArguments given(format, arguments, os::Stream::of(stream) != nullptr);
  va_list again;
  va_copy(again, arguments);
  // On the stack where it fits, so that printing leaves the shared memory alone.
  std::array<char, 256> small{};
  int length = std::vsnprintf(small.data(), small.size(), format, arguments);
  if (const auto size = static_cast<std::size_t>(length) + 1; length > 0) {
    char* text = size <= small.size() ? small.data() : static_cast<char*>(allocate(size));
    if (text != small.data()) std::vsnprintf(text, size, format, again);
    if (os::Stream::of(stream) != nullptr) given.hide_text(text, size - 1);
    if (use.write({text, size - 1}) != size - 1) length = EOF;
    if (text != small.data()) deallocate(text);
  }
  va_end(again);
  return given.length(length);
}

namespace {

/// printf and its relatives. `Before` are the arguments that precede the format: a stream, a
/// fortification level, or both.
template <class... Before>
struct Formatted {
  static FILE* stream(FILE* given, int /*level*/ = 0) { return given; }
  static FILE* stream(int /*level*/ = 0) { return stdout; }

  static int listed(Before... before, const char* format, va_list arguments) {
    return print_formatted(stream(before...), format, arguments);
  }
  static constexpr auto* variadic = Variadic<listed, Before...>::call;
};

template <bool locks>
int put_char(int letter, FILE* stream) {
  const StreamUse use(stream, locks);
  const auto byte = static_cast<char>(letter);
  return use.write({&byte, 1}) == 1 ? static_cast<unsigned char>(letter) : EOF;
}

template <bool locks>
int put_text(const char* text, FILE* stream) {
  const std::string_view whole = text;
  return StreamUse(stream, locks).write(whole) == whole.size() ? 1 : EOF;
}

template <bool locks>
std::size_t put_items(const char* items, std::size_t size, std::size_t count, FILE* stream) {
  const StreamUse use(stream, locks);
  const std::size_t taken = use.write({items, size * count});
  return size == 0 ? 0 : taken / size;
}

int put_line(const char* text) {
  const StreamUse use(stdout, true);
  use.write(text);
  return use.write("\n") == 1 ? 1 : EOF;
}

/// On the console nothing is held back and no write fails, so all that is left of these calls is
/// the lock.
template <bool locks>
int touch_stream(FILE* stream) {
  if (os::Stream::is_input(stream)) return 0;
  const StreamUse use(stream != nullptr ? stream : stdout, locks);
  return 0;
}

template <bool locks>
int flush(FILE* stream) {
  if (stream == nullptr) return flush<locks>(stdout) | os::flush_all_streams();
  os::Stream* file = os::Stream::of(stream);
  return file != nullptr ? os::StreamHold(*file, locks)->flush() : touch_stream<locks>(stream);
}

int has_failed(FILE* stream) {
  os::Stream* file = os::Stream::of(stream);
  return file != nullptr ? static_cast<int>(os::StreamHold(*file, true)->has_failed())
                         : touch_stream<true>(stream);
}

int set_buffering(FILE* stream, const char* buffer, int mode, std::size_t size) {
  if (mode != _IOFBF && mode != _IOLBF && mode != _IONBF) return EOF;
  os::Stream* file = os::Stream::of(stream);
  return file != nullptr
             ? os::StreamHold(*file, true)->set_buffering(mode, buffer != nullptr ? size : 0)
             : touch_stream<true>(stream);
}

int print_to_descriptor(int descriptor, const char* format, va_list arguments) {
  os::Stream stream(descriptor, O_WRONLY);
  const int length = print_formatted(stream.handle(), format, arguments);
  return stream.end() == 0 ? length : EOF;
}

ssize_t put_bytes(int file, const char* bytes, std::size_t count) {
  expect_console(file == STDOUT_FILENO || file == STDERR_FILENO);
  print({bytes, count});
  return static_cast<ssize_t>(count);
}

void print_error(const char* prefix) {
  const bool has_prefix = prefix != nullptr && std::strlen(prefix) > 0;
  Formatted<FILE*>::variadic(stderr, "%s%s%m\n", has_prefix ? prefix : "", has_prefix ? ": " : "");
}

}  // namespace

void bind_output(Bindings& bindings) {
  streams_are_locked = false;
  bindings.add("printf", Formatted<>::variadic);
  bindings.add("vprintf", Formatted<>::listed);
  bindings.add("fprintf", Formatted<FILE*>::variadic);
  bindings.add("vfprintf", Formatted<FILE*>::listed);
  bindings.add("__printf_chk", Formatted<int>::variadic);
  bindings.add("__vprintf_chk", Formatted<int>::listed);
  bindings.add("__fprintf_chk", Formatted<FILE*, int>::variadic);
  bindings.add("__vfprintf_chk", Formatted<FILE*, int>::listed);
  bindings.add({"putc", "fputc", "_IO_putc"}, put_char<true>);
  bindings.add({"putc_unlocked", "fputc_unlocked"}, put_char<false>);
  // What the inline form of putc_unlocked calls when the stream has no buffer.
  bindings.add(
      "__overflow", +[](FILE* stream, int letter) { return put_char<false>(letter, stream); });
  bindings.add(
      "putchar", +[](int letter) { return put_char<true>(letter, stdout); });
  bindings.add(
      "putchar_unlocked", +[](int letter) { return put_char<false>(letter, stdout); });
  bindings.add("fputs", put_text<true>);
  bindings.add("fputs_unlocked", put_text<false>);
  bindings.add("puts", put_line);
  bindings.add("fwrite", put_items<true>);
  bindings.add("fwrite_unlocked", put_items<false>);
  bindings.add("write", put_bytes);
  bindings.add("writev", write_each_part<put_bytes>);
  bindings.add("perror", print_error);
  bindings.add("vdprintf", print_to_descriptor);
  bindings.add("dprintf", Variadic<print_to_descriptor, int>::call);
  bindings.add("fflush", flush<true>);
  bindings.add("fflush_unlocked", flush<false>);
  bindings.add({"ferror", "ferror_unlocked"}, has_failed);
  bindings.add("setvbuf", set_buffering);
  bindings.add(
      "setbuf", +[](FILE* stream, const char* buffer) {
        set_buffering(stream, buffer, buffer != nullptr ? _IOFBF : _IONBF, BUFSIZ);
      });
  bindings.add(
      "setlinebuf", +[](FILE* stream) { set_buffering(stream, nullptr, _IOLBF, 0); });
  bindings.add("isatty", is_console_a_terminal);
  bindings.add("flockfile", lock_stream);
  bindings.add("funlockfile", unlock_stream);
  bindings.add(
      "ftrylockfile", +[](FILE* stream) {
        if (os::Stream* file = os::Stream::of(stream)) return file->try_lock() ? 0 : EBUSY;
        return ask(Op::try_lock, console_lock(stream), 0, abi::flag::reentrant) == 0 ? 0 : EBUSY;
      });
}

void print(std::string_view text) {
  note_read(text.data(), text.size());
  ask(Op::print, 0, 0, 0, text);
}

int is_console_a_terminal(int descriptor) {
  errno = descriptor >= 0 && descriptor <= STDERR_FILENO ? ENOTTY : EBADF;
  return 0;
}

void lock_streams() { streams_are_locked = true; }

}  // namespace rouse::posix
