#pragma once

// Partial-order reduction under c11. A load may read an older store, so it can be put off until
// just before its thread's next step and still read the same one: it is a right mover in the sense
// of Lipton (1975). RC11 asks only that events come in some order that extends program order and
// reads-from. So after a step that is only a load, or a compare-exchange that fails, its thread
// keeps the turn. Other threads never run while it holds a value that it is about to use.
//
// That needs the store to be kept meanwhile. An atomic that loses a store which could still be read
// is therefore marked, and its loads are not delayed. A thread that only loads the same store again
// gives the turn up, so that a spin lets others run. Fairness cannot be judged on a cycle in which
// some thread keeps the turn, so the search drops the reduction if it has such a cycle.

#include "core/kernel/kernel.hpp"

namespace rouse::core {

/// Watches each step, and keeps Slices::turn.
class DelayedLoads final : private Observer {
 public:
  explicit DelayedLoads(Kernel& kernel) : Observer(kernel) {}

  /// Returns whether the thread that has moved keeps the turn.
  bool end_step(Move move);

 private:
  void on_move() override;
  void on_request(ThreadId thread, const Call& call) override;
  void on_resumed(ThreadId thread, Id accesses) override;
  void on_atomic(ThreadId thread, const Call& call, const AtomicEffect& effect) override;

  /// These describe the step under way.
  const Call* load_ = nullptr;
  bool does_more_ = false;
  bool has_news_ = false;
  int requests_ = 0;
  int spurious_before_ = 0;
};

}  // namespace rouse::core
