// Opening, positioning and closing streams. Reading and printing are in posix/text.

#include <unistd.h>

#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/files/stream.hpp"
#include "primitives/system/processes/processes.hpp"

namespace rouse::posix::os {
namespace {

using Streams = Table<Stream*, most_descriptors>;

/// Those that are open, for fflush(NULL); or if the program has no such call, those whose flush at
/// exit can raise a signal or wait. The standard ones lie before it.
Streams& open_streams() {
  return *core::pointer_to<Streams>(core::layout::standard_streams + page_size);
}

/// Under the list's lock, unless nobody could tell.
template <class Use>
void use_streams(const Use& use) {
  const bool locks = !is_alone_in_process();
  if (locks)
    ask(Op::declare, &open_streams(), 0, abi::Kind::mutex, "the list of streams"),
        ask(Op::lock, &open_streams());
  use(open_streams());
  if (locks) ask(Op::unlock, &open_streams());
}

/// -1 if it is no mode.
int flags_of(const char* mode) {
  const std::string_view rest{mode, std::strcspn(mode, ",")};
  const int start = *mode == 'r'   ? 0
                    : *mode == 'w' ? O_CREAT | O_TRUNC
                    : *mode == 'a' ? O_CREAT | O_APPEND
                                   : -1;
  const auto has = [&](char letter) { return rest.find(letter) != std::string_view::npos; };
  if (start == -1) return errno_status(EINVAL);
  return start |
         (has('+')       ? O_RDWR
          : *mode == 'r' ? O_RDONLY
                         : O_WRONLY) |
         (has('x') ? O_EXCL : 0) | (has('e') ? O_CLOEXEC : 0);
}

bool leads_to_a_reader(int descriptor) {
  const Kind kind = file(entry_of(descriptor)->file).kind;
  return checks(Check::finer_calls) && (kind == Kind::pipe_end || kind == Kind::socket);
}

long open_for(const char* path, int flags) {
  const long descriptor = flags < 0 ? -1 : open_path(path, flags, DEFFILEMODE);
  if (descriptor >= 0 && (flags & (O_APPEND | O_ACCMODE)) == (O_APPEND | O_WRONLY))
    seek_to(static_cast<int>(descriptor), 0, SEEK_END);
  return descriptor;
}

FILE* open_stream(const char* path, const char* mode) {
  const int flags = flags_of(mode);
  return make_stream(open_for(path, flags), flags);
}

FILE* adopt_descriptor(int descriptor, const char* mode) {
  const int flags = flags_of(mode);
  const long given = flags < 0 ? -1 : control(descriptor, F_GETFL, 0);
  if (given < 0) return nullptr;
  if ((given & O_ACCMODE) != O_RDWR && (given & O_ACCMODE) != (flags & O_ACCMODE))
    return errno_status(EINVAL), nullptr;
  if ((flags & ~given & O_APPEND) != 0) control(descriptor, F_SETFL, given | O_APPEND);
  return make_stream(descriptor, flags);
}

FILE* reopen_stream(const char* path, const char* mode, FILE* file) {
  Stream* stream = Stream::of(file);
  if (path == nullptr || stream == nullptr) refuse("changes the mode of a stream");
  const StreamHold hold(*stream, true);
  stream->end();
  const int flags = flags_of(mode);
  const auto descriptor = static_cast<int>(open_for(path, flags));
  if (descriptor < 0) return nullptr;
  if (descriptor != stream->descriptor())
    duplicate_to(descriptor, stream->descriptor()), close_descriptor(descriptor);
  const bool is_listed = stream->is_listed();
  new (stream) Stream(stream->descriptor(), flags, file == stderr ? _IONBF : _IOFBF);
  if (is_listed) stream->mark_listed();
  return file;
}

template <class Use>
auto with_stream(FILE* file, const Use& use) {
  Stream* stream = Stream::of(file);
  using Value = decltype(use(*stream));
  if (stream == nullptr) return static_cast<Value>(errno_status(ESPIPE));
  const StreamHold hold(*stream, true);
  return use(*stream);
}

int seek_stream(FILE* file, off_t offset, int whence) {
  return with_stream(file, [&](Stream& stream) { return stream.seek(offset, whence); });
}

off_t stream_position(FILE* file) {
  return with_stream(file, [](Stream& stream) { return stream.position(); });
}

/// As in the C library, a stream that another thread holds does not keep the program from ending.
void flush_unless_held(Stream& stream) {
  // An input stream gives back what it has read ahead, which only another process can notice.
  if ((stream.pending() == 0 && !(abilities.forks && stream.is_reading())) || !stream.try_lock())
    return;
  stream.flush();
  stream.unlock();
}

}  // namespace

FILE* make_stream(long descriptor, int flags) {
  if (descriptor < 0) return nullptr;
  const auto number = static_cast<int>(descriptor);
  const bool is_listed =
      abilities.flushes_all || ((flags & O_ACCMODE) != O_RDONLY && leads_to_a_reader(number));
  auto* made = new (allocate(sizeof(Stream))) Stream(number, flags);
  if (is_listed) {
    made->mark_listed();
    use_streams([&](Streams& all) { all.add(made, "1,024 streams"); });
  }
  return made->handle();
}

int close_stream(FILE* file) {
  Stream* stream = Stream::of(file);
  if (stream == nullptr) return 0;
  if (stream->is_listed())
    use_streams(
        [&](Streams& all) { all.erase_if([&](const Stream* each) { return each == stream; }); });
  int result = 0;
  {
    const StreamHold hold(*stream, true);
    result = stream->end();
    if (close_descriptor(stream->descriptor()) != 0) result = EOF;
  }
  if (stream->handle() == file && !Stream::is_input(file)) deallocate(stream);
  return result;
}

void reset_stream_locks() {
  const auto reset = [](const void* lock) { ask(Op::unlock, lock, 0, abi::flag::everywhere); };
  for (const int& lock : process_data().console_locks) reset(&lock);
  for (int number = STDIN_FILENO; number <= STDERR_FILENO; ++number)
    reset(core::pointer_to<Stream>(core::layout::standard_streams) + number);
  for (const Stream* stream : open_streams()) reset(stream);
  reset(&open_streams());
  reset(&process_data().loader_lock);
}

void flush_at_exit() {
  if (!checks(Check::finer_calls)) return;
  if (abilities.redirects) flush_unless_held(*Stream::of(stdout));
  if (open_streams().size == 0) return;
  use_streams([](Streams& all) {
    for (Stream* stream : all) flush_unless_held(*stream);
  });
}

int flush_all_streams() {
  int result = 0;
  if (!abilities.flushes_all) return result;
  use_streams([&](Streams& all) {
    for (Stream* stream : all) result |= StreamHold(*stream, true)->flush();
  });
  return result;
}

void bind_streams(Calls& calls) {
  calls.wrap("fopen", open_stream);
  calls.wrap("fdopen", adopt_descriptor);
  calls.wrap("freopen", reopen_stream);
  calls.wrap(
      "tmpfile", +[] {
        return make_stream(open_path(P_tmpdir, O_RDWR | O_TMPFILE, S_IRUSR | S_IWUSR), O_RDWR);
      });
  calls.wrap("fclose", close_stream);
  calls.wrap("setmntent", open_stream);
  calls.wrap(
      "endmntent", +[](FILE* file) {
        if (file != nullptr) close_stream(file);
        return 1;
      });
  for (const char* name : {"fseek", "fseeko"}) calls.wrap(name, seek_stream);
  for (const char* name : {"ftell", "ftello"}) calls.wrap(name, stream_position);
  calls.wrap(
      "rewind", +[](FILE* file) {
        with_stream(
            file, [](Stream& stream) { return stream.seek(0, SEEK_SET), stream.clear_flags(), 0; });
      });
  calls.wrap(
      "fgetpos", +[](FILE* file, off_t* position) {
        return put(position, stream_position(file)) < 0 ? -1 : 0;
      });
  calls.wrap(
      "fsetpos", +[](FILE* file, const off_t* position) {
        return seek_stream(file, get(position), SEEK_SET);
      });
  calls.library.add(
      {"fileno", "fileno_unlocked"}, +[](FILE* file) {
        const Stream* stream = Stream::of(file);
        if (stream == nullptr) return Stream::is_input(file) ? STDIN_FILENO : fileno(file);
        return note_use(stream), stream->descriptor();
      });
}

}  // namespace rouse::posix::os
