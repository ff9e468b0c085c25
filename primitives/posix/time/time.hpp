#pragma once

#include <ctime>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// When a timed call gives up. With no time, it never does.
struct Deadline {
  const timespec* time = nullptr;
  clockid_t clock = CLOCK_REALTIME;
  bool is_relative = false;

  [[nodiscard]] bool has_usable_clock() const {
    return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
  }
  [[nodiscard]] bool is_valid() const;

  /// Makes a blocking request that this deadline ends. Returns 0, ETIMEDOUT or EINVAL.
  int ask(Op op, const volatile void* object, Word other, Word flags,
          std::string_view text = {}) const;
};

}  // namespace rouse::posix
