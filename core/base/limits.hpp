#pragma once

#include <cstddef>
#include <optional>

#include "core/base/effort.hpp"

namespace rouse::core {

struct Limits {
  double seconds = 0;  ///< 0: none
  /// The part of that which the build and earlier searches of the same command have used.
  double seconds_spent = 0;
  /// As in `--budget`.
  std::optional<Effort> effort;
  std::size_t memory = 0;  ///< 0: half the machine's
  /// How many processes divide that memory among them.
  unsigned sharers = 1;
  double step_seconds = 5;
  std::size_t depth = 100'000;
  /// Unless the user has given that, it bounds only the searches that keep each step.
  bool depth_cuts_runs = false;
  /// Whether frames are larger than in the code that ships, so that a full stack is no bug.
  bool has_larger_frames = false;

  /// If not, rouse itself decides when a search is not worth finishing.
  [[nodiscard]] bool is_bounded() const { return seconds > 0 || effort; }
};

}  // namespace rouse::core
