#pragma once

// Open files, which POSIX calls open file descriptions. Descriptors refer to them, and so does a
// call that is under way.

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include <algorithm>
#include <new>

#include "core/guest/system_note.hpp"
#include "core/platform/hidden_values.hpp"
#include "primitives/system/call.hpp"
#include "primitives/system/descriptors/numbering.hpp"

namespace rouse::posix::os {

inline constexpr unsigned readable = POLLIN | POLLRDNORM;
inline constexpr unsigned writable = POLLOUT | POLLWRNORM;
/// These events are reported whether or not they were asked for.
inline constexpr unsigned trouble = POLLERR | POLLHUP;
/// Events of the model's own, which no poll reports. A call waits for them when it needs something
/// other than data or room, such as a lock.
inline constexpr unsigned unblocked = 0x4000;
inline constexpr unsigned shut_for_sending = 0x8000;
inline constexpr unsigned unreported = unblocked | shut_for_sending;

/// The program's side of a read or a write.
class Transfer {
 public:
  /// The bytes may instead be the system's own, which the program's checks do not apply to.
  Transfer(const iovec* parts, size_t count, bool is_programs = true);

  /// Whether the call must fail with EFAULT.
  [[nodiscard]] bool starts_in_forbidden_page(bool receives) const;

  [[nodiscard]] bool is_programs() const { return is_programs_ != 0; }
  [[nodiscard]] size_t left() const { return size_ - done_; }
  [[nodiscard]] Result done() const { return static_cast<Result>(done_); }
  /// The count of bytes moved so far, or the error if there are none.
  [[nodiscard]] Result done_or(Result error) const { return done_ > 0 ? done() : error; }

  /// Lets a fault keep this from moving all of the `count` bytes that it could. It then has only so
  /// many left.
  void offer_shortfall(size_t count);

  /// Each moves at most `most` bytes, and returns their count.
  size_t receive(const char* from, size_t most);
  size_t send(char* to, size_t most);
  /// The program's next bytes, which then count as moved.
  std::span<char> next_part(size_t most);

 private:
  const iovec* part_;
  size_t offset_ = 0;
  size_t size_ = 0;
  size_t done_ = 0;
  /// A word, since padding could tell equal stacks apart.
  size_t is_programs_;
};

enum class Kind : std::uint8_t {
  other,
  console,
  device,
  pipe_end,
  stored,
  socket,
  timer,
  signals,
  epoll,
  queue_end
};

class File {
 public:
  static constexpr size_t buffer_size = 16 * core::layout::mebibyte;

  File(Kind own_kind, int open_flags) : flags(open_flags), kind(own_kind) {}

  int flags;
  std::uint16_t references = 0;
  const Kind kind;

  virtual Result read(SystemCall& /*call*/, Transfer& /*transfer*/) { return -EINVAL; }
  virtual Result write(SystemCall& /*call*/, Transfer& /*transfer*/) { return -EINVAL; }
  [[nodiscard]] virtual unsigned events(ThreadId /*asker*/) { return readable | writable; }
  /// For a call that needs more than an event says: whether there is that much data, or room.
  [[nodiscard]] virtual bool has_enough(std::uint64_t /*amount*/) { return false; }
  /// Whether it is a listening socket, or watches one.
  [[nodiscard]] virtual bool awaits_clients() { return false; }
  /// Acquires what was released through the file, for a thread to which a poll has reported an
  /// event.
  virtual void acquire_events() { acquire(this); }
  virtual Result seek(off_t /*offset*/, int /*whence*/) { return -ESPIPE; }
  virtual void describe(struct stat& status) { status.st_mode = S_IRUSR | S_IWUSR; }
  /// Lets a fault reset its connection, or those of the files that it watches.
  virtual void offer_reset() {}
  /// Gives back what a thread has taken in order to wait for another's socket.
  virtual void end_visit() {}
  /// The error with which a fault makes the closing of a descriptor end, or 0.
  virtual Result error_at_close() { return 0; }
  /// For FIONREAD.
  [[nodiscard]] virtual Result unread() { return -ENOTTY; }

  [[nodiscard]] FileId id() const {
    return static_cast<FileId>((core::address_of(this) - place_of(Part::files)) / file_slot_size);
  }
  /// For a file that is in no folder.
  [[nodiscard]] ino_t inode_number() const {
    return hides_descriptors() ? core::hidden::unknown_word(core::hidden::descriptor) : id();
  }
  [[nodiscard]] bool blocks() const { return (flags & O_NONBLOCK) == 0; }
  [[nodiscard]] bool may_read() const { return (flags & (O_WRONLY | O_PATH)) == 0; }
  [[nodiscard]] bool may_write() const { return (flags & O_ACCMODE) != O_RDONLY; }
  /// Drops a reference. The last one closes the file.
  void let_go();
  /// Tells the epoll instances that watch the file of these events.
  void announce(unsigned events) const;

 protected:
  ~File() = default;
  /// Called when the last reference goes. It must clear the file's buffer, so that equal situations
  /// are equal bytes.
  virtual void close() {}
  [[nodiscard]] char* buffer() const {
    return core::pointer_to<char>(place_of(Part::buffers) + id() * buffer_size);
  }
};

inline File& file(FileId id) {
  return *core::pointer_to<File>(place_of(Part::files) + id * file_slot_size);
}
inline bool is_open(FileId id) {
  return *core::pointer_to<Address>(core::address_of(&file(id))) != 0;
}

/// Makes an open file in a free slot. It has no reference yet.
template <class Made, class... Arguments>
Made& make_file(Arguments&&... arguments) {
  static_assert(sizeof(Made) <= file_slot_size);
  return *new (&file(take_file_slot())) Made(std::forward<Arguments>(arguments)...);
}

/// The first open file of this class that passes the test, or null.
template <class Wanted, class Test>
Wanted* find_file(const Test& test) {
  for (FileId id = file_slot_after(0); id != 0; id = file_slot_after(id)) {
    if (is_open(id) && file(id).kind == Wanted::own_kind && test(static_cast<Wanted&>(file(id))))
      return &static_cast<Wanted&>(file(id));
  }
  return nullptr;
}

/// Bytes that wait at the start of a file's buffer.
struct Queue {
  size_t size = 0;

  void drop(char* buffer, size_t count) {
    size -= count;
    core::processor::move_bytes(buffer, buffer + count, size);
    core::processor::fill_bytes(buffer + size, 0, count);
  }
};

/// A descriptor's file, which stays open during a call even if another thread closes the
/// descriptor.
class Held {
 public:
  explicit Held(int descriptor);
  Held(const Held&) = delete;
  Held& operator=(const Held&) = delete;
  explicit Held(File& held) { take(held); }
  ~Held();

  explicit operator bool() const { return file_ != nullptr; }
  File* operator->() const { return file_; }
  File& operator*() const { return *file_; }
  template <class Wanted>
  [[nodiscard]] Wanted* as() const {
    return file_ != nullptr && file_->kind == Wanted::own_kind ? static_cast<Wanted*>(file_)
                                                               : nullptr;
  }
  /// The error to return if `as` gave null.
  [[nodiscard]] Result error(int for_another_kind) const {
    return file_ != nullptr ? -for_another_kind : -EBADF;
  }

 private:
  void take(File& held);

  File* file_ = nullptr;
};

/// What a story calls a new descriptor: `role`, followed by the name of `variable` if there is one,
/// or else the variable that its line assigns to.
struct Label {
  using Source = core::SystemNote::Source;

  const char* role;
  Source source = Source::by_path;
  const void* variable = nullptr;
};

/// Gives the file a descriptor, or closes it if there is none. Of the flags, only
/// O_CLOEXEC counts.
Result install(File& made, int flags, Label label);

void open_standard_descriptors();
/// Unless the program can replace them, the console's descriptors need no step.
bool is_surely_console(int descriptor, bool writes);
/// Null for a device that is not modelled.
File* open_device(dev_t device, int flags);
/// Opens standard input, output or error, by its number from 0 to 2.
File& open_console(int number, int flags);

/// Removes a file that is about to be closed for good from every epoll instance.
void forget_watchers(const File& closed);
/// Opens an end of a named pipe, and may wait for the other. Returns its descriptor.
Result open_named_pipe(SystemCall& call, InodeId id, int flags, int kept_flags, const char* path);
/// Whether both are ends of one pipe.
bool share_a_pipe(File& one, File& other);
/// F_GETPIPE_SZ and F_SETPIPE_SZ.
Result size_pipe(File& end, bool changes, unsigned bytes);
/// fstat.
Result describe_file(SystemCall& call, int descriptor, struct stat* status);
/// F_GETLK and the like.
Result control_lock(SystemCall& call, File& locked, int command, struct flock* request);
/// Closing any descriptor of a file releases all the record locks that the process holds on it.
void drop_process_locks(File& closed);

// The C library's functions, for those that are made of them.
long read_bytes(int descriptor, void* bytes, size_t count);
long write_bytes(int descriptor, const void* bytes, size_t count);
long seek_to(int descriptor, off_t offset, int whence);
long close_descriptor(int descriptor);
void close_descriptors_from(int first);
long make_pipe(int* ends, int flags);
long duplicate_to(int descriptor, int wanted);
long control(int descriptor, int command, long argument);
long describe_descriptor(int descriptor, struct stat* status);

}  // namespace rouse::posix::os
