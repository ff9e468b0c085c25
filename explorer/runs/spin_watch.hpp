#pragma once

#include <vector>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Notices a thread that has come back to where it was, having changed nothing on the way. Another
/// turn of that loop can show nothing new until somebody else acts. It needs snapshots.
class SpinWatch {
 public:
  void clear() { seen_.clear(); }

  /// Call these around each step that the thread runs. `after` returns whether it is spinning.
  void before(const core::State& state) { before_ = state; }
  bool after(const core::State& state, core::ThreadId id);
  /// Whether the step changed anything but the thread itself.
  [[nodiscard]] bool had_effect(const core::State& state, core::ThreadId id) const;

 private:
  struct Position {
    core::ThreadId id;
    core::Thread thread;
    core::Id stack;
    std::vector<core::Hold> holds;

    bool operator==(const Position&) const = default;
  };

  static Position position_of(const core::State& state, core::ThreadId id);

  core::State before_;
  std::vector<Position> seen_;
};

}  // namespace rouse::explorer
