#pragma once

// A program may be meant to run until Ctrl-C. No signal comes from outside in a check, so a loop
// such as `while (running)` has a way out that is never taken. Its flag is found by rehearsing the
// signal on a copy of the state, and a thread that tests the flag has gone round an endless loop.

#include <map>
#include <vector>

#include "core/kernel/objects.hpp"

namespace rouse::core {

class Kernel;

/// It owns Slices::awaits_outside_signal.
class StopFlags {
 public:
  explicit StopFlags(Kernel& kernel) : kernel_(kernel) {}

  /// The thread installs a handler for such a signal, or is about to wait for one. The flags
  /// are what it would then store.
  void learn(ThreadId id);
  /// The thread is about to go on from its request.
  void before_run(ThreadId id);
  /// The thread has made these accesses, after a request of that kind.
  void check(ThreadId id, Op answered, Id accesses);

 private:
  struct Flag {
    Address begin;
    /// What the signal would leave there.
    std::vector<std::byte> value;
  };

  void rehearse(ThreadId id);
  bool is_set(const Flag& flag);

  Kernel& kernel_;
  std::vector<Flag> flags_;
  /// Whether the run in hand begins at the pause of an inner wait; and the same by call stack.
  bool is_in_wait_ = false;
  std::map<std::vector<Address>, bool> waits_;
};

/// Whether the address is in the program's own variables or blocks, and not in a runtime's.
bool is_programs_data(const Program& program, Address address);

}  // namespace rouse::core
