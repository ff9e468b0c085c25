// The console, and the devices that need no hardware.

#include <sys/sysmacros.h>
#include <unistd.h>

#include "primitives/system/assignment/assignment.hpp"
#include "primitives/system/descriptors/file.hpp"

namespace rouse::posix::os {
namespace {

/// It behaves as a pipe that is never empty for long and never full.
class Console final : public File {
 public:
  Console(int number, int open_flags) : File(Kind::console, open_flags), number_(number) {}

  Result read(SystemCall& /*call*/, Transfer& transfer) override {
    const std::span<char> part = transfer.next_part(transfer.left());
    return number_ == STDIN_FILENO ? static_cast<Result>(read_input(part.data(), part.size()))
                                   : -EBADF;
  }
  Result write(SystemCall& /*call*/, Transfer& transfer) override {
    if (number_ == STDOUT_FILENO && assignment.watches_output()) {
      publish();
      pause_before_output();
      enter_in_step();
    }
    for (std::span<char> part; !(part = transfer.next_part(transfer.left())).empty();) {
      print({part.data(), part.size()});
      if (number_ == STDOUT_FILENO) watch_output({part.data(), part.size()});
    }
    return transfer.done();
  }
  unsigned events(ThreadId /*asker*/) override {
    return number_ == STDIN_FILENO ? readable : writable;
  }
  void describe(struct stat& status) override { status.st_mode = S_IFIFO | S_IRUSR | S_IWUSR; }

 private:
  int number_;
};

/// By their minor numbers.
enum class Memory { null = 3, zero = 5, full = 7, random = 8, urandom = 9 };

class Device final : public File {
 public:
  Device(Memory which, int open_flags) : File(Kind::device, open_flags), which_(which) {}

  Result read(SystemCall& /*call*/, Transfer& transfer) override {
    if (which_ == Memory::null) return 0;
    for (std::span<char> part; !(part = transfer.next_part(transfer.left())).empty();) {
      note_write(part.data(), part.size());
      core::processor::fill_bytes(part.data(), 0, part.size());
      if (which_ >= Memory::random) fill_with_entropy(part.data(), part.size());
    }
    return transfer.done();
  }
  Result write(SystemCall& /*call*/, Transfer& transfer) override {
    return which_ == Memory::full ? -ENOSPC : static_cast<Result>(transfer.left());
  }
  Result seek(off_t /*offset*/, int /*whence*/) override { return 0; }
  void describe(struct stat& status) override {
    status.st_mode = S_IFCHR | DEFFILEMODE;
    status.st_rdev = makedev(1, static_cast<unsigned>(which_));
  }

 private:
  Memory which_;
};

}  // namespace

File& open_console(int number, int flags) { return make_file<Console>(number, flags); }

void open_standard_descriptors() {
  for (const int number : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    install(open_console(number, number == STDIN_FILENO ? O_RDONLY : O_WRONLY), 0, {});
}

File* open_device(dev_t device, int flags) {
  for (const Memory which :
       {Memory::null, Memory::zero, Memory::full, Memory::random, Memory::urandom}) {
    if (device == makedev(1, static_cast<unsigned>(which))) return &make_file<Device>(which, flags);
  }
  return nullptr;
}

}  // namespace rouse::posix::os
