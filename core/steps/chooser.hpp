#pragma once

#include <cstdint>

namespace rouse::core {

/// Makes the decisions that come up inside a move.
class Chooser {
 public:
  Chooser() = default;
  Chooser(const Chooser&) = delete;
  Chooser& operator=(const Chooser&) = delete;
  virtual ~Chooser() = default;

  /// A number below `count`, which is at least 2: which waiter wakes, or a value of `choose`.
  virtual std::uint32_t choose(std::uint32_t count) = 0;

  /// Whether a thread finds that it has been held up for long. It is a choice among 2.
  virtual bool delays() { return choose(2) == 1; }
  /// Whether a fault strikes here. It is a choice among 2.
  virtual bool strikes() { return choose(2) == 1; }
  /// Whether threads that spin on the clock have begun a new wait, so that a short tick may do.
  virtual bool waits_anew() { return false; }
  /// Whether the step ends before an operation that could share a step with what precedes it.
  /// The kernel advises it when it has seen another thread observe the gap.
  virtual bool pause(bool advised) { return advised; }
};

}  // namespace rouse::core
