#pragma once

// The standard streams of a program that cannot redirect them. They have no Stream.

#include "primitives/system/system.hpp"

namespace rouse::posix {

/// The object that stands for the stream's lock.
int* console_lock(FILE* stream);

/// One call's use of such a stream. It holds the lock, which nobody can tell unless the program
/// takes it too.
class ConsoleHold {
 public:
  ConsoleHold(FILE* stream, bool locks);
  ConsoleHold(const ConsoleHold&) = delete;
  ConsoleHold& operator=(const ConsoleHold&) = delete;
  ~ConsoleHold() {
    if (lock_ != nullptr) ask(Op::unlock, lock_);
  }

 private:
  os::UnsafeCall call_;
  int* lock_ = nullptr;
};

}  // namespace rouse::posix
