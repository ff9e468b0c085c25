#pragma once

// What it takes for threads to be interchangeable.

#include <vector>

#include "core/kernel/kernel.hpp"

namespace rouse::core {

/// Numbers the states of spawned threads so that two get one number if they are equal byte for
/// byte, once each one's pointers into its own memory are taken as offsets. 0 is an unused thread.
class Shapes {
 public:
  explicit Shapes(Kernel& kernel) : kernel_(kernel) {}

  /// Of a thread in the kernel's present state.
  Id of(ThreadId id);

 private:
  void add(Word value);
  void add_stack(ThreadId id);

  Kernel& kernel_;
  ListInterner<Word> shapes_;
  std::vector<Word> words_;
  layout::Slot slot_ = 0;
};

/// Joins that the main thread is about to make one after another, with no request in between.
struct JoinRun {
  /// None unless there are two or more.
  ThreadMask threads = 0;
  /// The lists of accesses that it makes in between.
  std::vector<Id> accesses{};
};

/// Tries them on a copy of the present state, supposing that each thread's result is 0.
JoinRun join_run(Kernel& kernel);

}  // namespace rouse::core
