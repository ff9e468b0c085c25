// <stdio_ext.h>, through which GNU programs look inside a FILE before they close it.

#include <stdio_ext.h>

#include <functional>

#include "primitives/system/files/stream.hpp"

namespace rouse::posix {
namespace {

using os::Stream;

/// None of these functions takes the stream's lock. `of_console` answers for a standard stream that
/// cannot be redirected.
template <class Result, class Question>
Result ask_stream(FILE* file, Result of_console, const Question& question) {
  Stream* stream = Stream::of(file);
  if (stream == nullptr) return of_console;
  note_use(stream);
  note_read(stream->use_marker(), 1);
  return question(*stream);
}

}  // namespace

void bind_stream_state(Bindings& bindings) {
  bindings.add(
      "__fpending",
      +[](FILE* file) { return ask_stream<std::size_t>(file, 0, std::mem_fn(&Stream::pending)); });
  bindings.add(
      "__freadable", +[](FILE* file) -> int {
        return ask_stream(file, Stream::is_input(file), std::mem_fn(&Stream::may_read));
      });
  bindings.add(
      "__fwritable", +[](FILE* file) -> int {
        return ask_stream(file, !Stream::is_input(file), std::mem_fn(&Stream::may_write));
      });
  bindings.add(
      "__freading", +[](FILE* file) -> int {
        return ask_stream(file, Stream::is_input(file), std::mem_fn(&Stream::is_reading));
      });
  bindings.add(
      "__fwriting", +[](FILE* file) -> int {
        return ask_stream(file, !Stream::is_input(file), std::mem_fn(&Stream::is_writing));
      });
  // A stream keeps taking its lock, which only a caller that does not need it asks to be rid of.
  bindings.add(
      "__fsetlocking", +[] { return int{FSETLOCKING_INTERNAL}; });
  bindings.add(
      "__fpurge", +[](FILE* file) {
        if (Stream* stream = Stream::of(file)) os::StreamHold(*stream, false)->purge();
      });
}

}  // namespace rouse::posix
