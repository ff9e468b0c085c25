#pragma once

#include <cstdint>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core {

enum class MoveKind : std::uint8_t {
  run,
  spurious_wakeup,
  /// Time jumps to the thread's deadline, if it is not there yet, and the thread stops waiting.
  timeout,
  /// The same, free of charge, because the threads that can run only spin.
  stalled_timeout,
  /// The threads spin on the clock and none has a deadline, so time moves on by itself.
  tick,
};

struct Move {
  MoveKind kind = MoveKind::run;
  ThreadId thread = 0;

  bool operator==(const Move&) const = default;
};

/// A move with its decisions: all that is needed to take it again.
struct Turn {
  Move move;
  std::vector<std::uint32_t> choices;
  /// Which calls of Chooser::pause, counted from 0, were answered with yes.
  std::vector<std::uint32_t> pauses{};
};

using Schedule = std::vector<Turn>;

}  // namespace rouse::core
