#pragma once

#include <chrono>
#include <string>

#include "core/base/limits.hpp"

namespace rouse::toolchain {

/// While one of these exists, a command's limits bound the compilers, the linker and the
/// self-check. A limit that is too small for any compiler is taken to be meant for the search, and
/// so building has a least time and a least memory of its own.
class BuildLimits {
 public:
  explicit BuildLimits(const core::Limits& limits);
  BuildLimits(const BuildLimits&) = delete;
  BuildLimits& operator=(const BuildLimits&) = delete;
  ~BuildLimits() { innermost_ = outer_; }

  /// Why this process's children must be ended now, as in "reached the time limit of 30 s", or
  /// nothing. Any thread may ask.
  static std::string reason_to_stop();
  /// How many compilers fit into the memory side by side, up to `wanted`.
  static unsigned room_for_compilers(unsigned wanted);

  /// The part of a build's time that is taken from the search after it.
  static double seconds_charged(double seconds_building, const core::Limits& limits);

  /// How long a check that has begun may still wait for a build, if it has a time limit.
  static std::optional<double> seconds_left(const core::Limits& limits);

  [[nodiscard]] double seconds() const;

 private:
  static inline const BuildLimits* innermost_ = nullptr;
  const BuildLimits* outer_;
  core::Limits limits_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace rouse::toolchain
