#pragma once

// A FILE over a descriptor. It buffers as the C library's does, since what another thread can see
// of a file depends on that.

#include <fcntl.h>

#include <cstdio>
#include <optional>

#include "primitives/system/state.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {

class Stream {
 public:
  Stream(int own_descriptor, int flags, int buffering = _IOFBF);

  /// Null for the console, unless the program can redirect that.
  static Stream* of(FILE* file) {
    const bool is_standard = is_input(file) || file == stdout || file == stderr;
    return is_standard && !abilities.redirects ? nullptr : find(file);
  }
  /// What the program gets as `stdin`. The inline form of feof_unlocked reads its flags, so it lies
  /// in owned memory. The C++ runtime may have kept the real one from when it was loaded.
  static FILE* standard_input() { return core::pointer_to<FILE>(core::layout::standard_streams); }
  static bool is_input(FILE* file) { return file == standard_input() || file == stdin; }

  [[nodiscard]] FILE* handle() { return &header_; }
  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] bool may_read() const { return (open_flags_ & O_ACCMODE) != O_WRONLY; }
  [[nodiscard]] bool may_write() const { return (open_flags_ & O_ACCMODE) != O_RDONLY; }
  /// Whether it can go only that way, or went that way last.
  [[nodiscard]] bool is_reading() const {
    return !may_write() || (may_read() && !is_writing_ && block_ != nullptr);
  }
  [[nodiscard]] bool is_writing() const { return !may_read() || is_writing_; }
  /// How many bytes wait to be written.
  [[nodiscard]] std::size_t pending() const { return is_writing_ ? end_ - begin_ : 0; }
  /// Accesses to this byte stand for those to the buffer, on which the unlocked functions can race.
  [[nodiscard]] const void* use_marker() const { return &descriptor_; }

  /// Whether it is in the list of open streams.
  [[nodiscard]] bool is_listed() const { return is_listed_; }
  void mark_listed() { is_listed_ = true; }

  void lock();
  bool try_lock();
  void unlock();

  /// Returns how much it has taken.
  std::size_t write(std::string_view text);
  /// What has been read ahead; it reads more if that is less than `least`.
  std::string_view ahead(std::size_t least = 1);
  void skip(std::size_t count);
  bool unget(char letter);
  /// Drops what is buffered, in either direction.
  void purge() { skip(end_ - begin_); }

  /// These return 0 or EOF.
  int flush();
  int seek(off_t offset, int whence);
  int set_buffering(int mode, std::size_t size);
  /// Flushes the stream and frees its buffer, but leaves the descriptor open.
  int end();
  [[nodiscard]] off_t position() const;

  [[nodiscard]] bool has_ended() const { return (header_._flags & _IO_EOF_SEEN) != 0; }
  [[nodiscard]] bool has_failed() const { return (header_._flags & _IO_ERR_SEEN) != 0; }
  void clear_flags() { header_._flags = 0; }

  /// The child at its other end, if popen has made it.
  pid_t& command() { return command_; }

 private:
  static Stream* find(FILE* file);
  bool fail_with(int error);
  std::size_t write_through(std::string_view text);
  void make_room(std::size_t size);

  /// The inline forms of getc_unlocked and the like find no buffer here, and call for help.
  FILE header_{};
  int descriptor_;
  int open_flags_;
  int buffering_;
  pid_t command_ = 0;
  bool is_writing_ = false;
  bool is_listed_ = false;
  /// Bytes that wait to be written, or that have been read ahead, lie at the start of the block.
  char* block_ = nullptr;
  std::size_t block_size_ = 0;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::size_t capacity_ = 4096;
};

/// One call's use of a stream. It takes the lock, unless nobody could tell.
class StreamHold {
 public:
  StreamHold(Stream& stream, bool locks);
  StreamHold(const StreamHold&) = delete;
  StreamHold& operator=(const StreamHold&) = delete;
  ~StreamHold() {
    if (is_locked_) stream_.unlock();
  }

  Stream* operator->() const { return &stream_; }

 private:
  UnsafeCall call_;
  Stream& stream_;
  bool is_locked_;
};

int flush_all_streams();
/// Null if the descriptor is negative.
FILE* make_stream(long descriptor, int flags);
int close_stream(FILE* file);

}  // namespace rouse::posix::os
