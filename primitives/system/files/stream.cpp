#include "primitives/system/files/stream.hpp"

#include <unistd.h>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/descriptors/file.hpp"

namespace rouse::posix::os {

namespace {

/// A mode of buffering that is decided at the first write, by what the descriptor is, as in the C
/// library.
constexpr int by_descriptor = -1;

bool is_console(int descriptor) {
  enter();
  const FileId id = entry_of(descriptor)->file;
  const bool is_one = id != 0 && file(id).kind == Kind::console;
  publish();
  return is_one;
}

}  // namespace

Stream::Stream(int own_descriptor, int flags, int buffering)
    : descriptor_(own_descriptor), open_flags_(flags), buffering_(buffering) {
  // Gnulib's fseeko moves the descriptor by itself if the header shows no buffer at all.
  header_._IO_save_base = core::pointer_to<char>(core::layout::refusals.end - 1);
}

Stream* Stream::find(FILE* file) {
  if (!is_input(file) && file != stdout && file != stderr) {
    if (!abilities.has_system)
      fail(Verdict::error, "{thread} uses a file, which only a program with a main can");
    return reinterpret_cast<Stream*>(file);
  }
  const int number = is_input(file) ? STDIN_FILENO : file == stdout ? STDOUT_FILENO : STDERR_FILENO;
  Stream* standard = core::pointer_to<Stream>(core::layout::standard_streams) + number;

  if (standard->capacity_ == 0)
    new (standard) Stream(number, is_input(file) ? O_RDONLY : O_WRONLY,
                          is_input(file)   ? _IOFBF
                          : file == stdout ? by_descriptor
                                           : _IONBF);
  return standard;
}

void Stream::lock() {
  ask(Op::declare, this, 0, abi::Kind::mutex, "a FILE's lock");
  Deadline{}.ask(Op::lock, this, 0, abi::flag::reentrant);
}
bool Stream::try_lock() { return ask(Op::try_lock, this, 0, abi::flag::reentrant) == 0; }
void Stream::unlock() { ask(Op::unlock, this); }

StreamHold::StreamHold(Stream& stream, bool locks)
    : call_(Unsafe::streams, &stream),
      stream_(stream),
      is_locked_(locks && !is_alone_in_process()) {
  note_use(&stream);
  if (is_locked_) stream.lock();
  note_write(stream.use_marker(), 1);
}

bool Stream::fail_with(int error) {
  header_._flags |= _IO_ERR_SEEN;
  errno = error;
  return false;
}

void Stream::make_room(size_t size) {
  if (begin_ == 0 && size <= block_size_) return;
  const size_t kept = end_ - begin_;
  char* block = size <= block_size_ ? block_ : static_cast<char*>(allocate(block_size_ = size));
  core::processor::move_bytes(block, block_ + begin_, kept);
  if (block == block_) core::processor::fill_bytes(block + kept, 0, end_ - kept);
  if (block != block_) deallocate(std::exchange(block_, block));
  begin_ = 0;
  end_ = kept;
}

void Stream::skip(size_t count) {
  core::processor::fill_bytes(block_ + begin_, 0, count);
  begin_ += count;
  if (begin_ == end_) begin_ = end_ = 0;
}

size_t Stream::write_through(std::string_view text) {
  size_t done = 0;
  while (done < text.size()) {
    const long count = write_bytes(descriptor_, &text[done], text.size() - done);
    if (count < 0) return fail_with(errno), done;
    done += count;
  }
  return done;
}

size_t Stream::write(std::string_view text) {
  if (!may_write()) return fail_with(EBADF), 0;
  if (!is_writing_) flush(), purge();
  is_writing_ = true;
  // The console is unbuffered, so that a report has all that was printed.
  if (buffering_ == by_descriptor) buffering_ = is_console(descriptor_) ? _IONBF : _IOFBF;
  if (buffering_ == _IONBF) return write_through(text);
  note_read(text.data(), text.size());
  make_room(capacity_);
  const size_t lines = buffering_ == _IOLBF ? text.rfind('\n') + 1 : 0;
  for (size_t done = 0; done < text.size();) {
    if (end_ == capacity_ && flush() != 0) return done;
    const size_t count = std::min(capacity_ - end_, (done < lines ? lines : text.size()) - done);
    core::processor::move_bytes(block_ + end_, &text[done], count);
    end_ += count;
    done += count;
    if (done == lines && flush() != 0) return done - count;
  }
  return text.size();
}

int Stream::flush() {
  const size_t count = end_ - begin_;
  if (count == 0) return 0;
  if (!is_writing_) {
    if (seek_to(descriptor_, -static_cast<off_t>(count), SEEK_CUR) >= 0) skip(count);
    return 0;
  }
  const size_t written = write_through({block_ + begin_, count});
  skip(count);
  return written == count ? 0 : EOF;
}

std::string_view Stream::ahead(size_t least) {
  if (!may_read()) return fail_with(EBADF), "";
  if (is_writing_) flush();
  is_writing_ = false;
  if (end_ - begin_ < least && !has_ended()) {
    const size_t wanted = buffering_ == _IONBF ? 1 : capacity_;
    make_room(end_ - begin_ + wanted);
    const long count = read_bytes(descriptor_, block_ + end_, wanted);
    if (count < 0) fail_with(errno);
    if (count == 0) header_._flags |= _IO_EOF_SEEN;
    end_ += std::max(count, 0L);
  }
  return {block_ + begin_, end_ - begin_};
}

bool Stream::unget(char letter) {
  if (is_writing_ && flush() != 0) return false;
  is_writing_ = false;
  if (begin_ == 0) {
    make_room(end_ + 1);
    core::processor::move_bytes(block_ + 1, block_, end_++);
    begin_ = 1;
  }
  block_[--begin_] = letter;
  header_._flags &= ~_IO_EOF_SEEN;
  return true;
}

int Stream::seek(off_t offset, int whence) {
  if (is_writing_ && flush() != 0) return EOF;
  const auto unread = static_cast<off_t>(end_ - begin_);
  if (seek_to(descriptor_, whence == SEEK_CUR ? offset - unread : offset, whence) < 0) return EOF;
  skip(unread);
  header_._flags &= ~_IO_EOF_SEEN;
  return 0;
}

off_t Stream::position() const {
  const auto held = static_cast<off_t>(end_ - begin_);
  const bool appends = is_writing_ && held > 0 && (open_flags_ & O_APPEND) != 0;
  const off_t found = seek_to(descriptor_, 0, appends ? SEEK_END : SEEK_CUR);
  return found < 0 ? found : found + (is_writing_ ? held : -held);
}

int Stream::set_buffering(int mode, size_t size) {
  if ((mode != _IOFBF && mode != _IOLBF && mode != _IONBF) || flush() != 0) return EOF;

  buffering_ = mode;
  if (size > 0) capacity_ = size;
  return 0;
}

int Stream::end() {
  const int result = is_writing_ ? flush() : 0;
  deallocate(std::exchange(block_, nullptr));
  block_size_ = begin_ = end_ = 0;
  return result;
}

}  // namespace rouse::posix::os
