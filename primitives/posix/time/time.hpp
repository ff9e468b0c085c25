#pragma once

#include <ctime>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// When a timed call gives up. With no time, it never does.
struct Deadline {
  const timespec* time = nullptr;
  clockid_t clock = CLOCK_REALTIME;
  bool is_relative = false;
  /// This fills what would be padding. Padding can hold stale parts of addresses, which would tell
  /// alike threads apart.
  std::array<bool, 3> unused{};
  /// Gets the rest of a relative time, if the wait is interrupted.
  timespec* left = nullptr;

  [[nodiscard]] bool has_usable_clock() const {
    return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
  }
  [[nodiscard]] bool is_valid() const;

  /// Makes a blocking request that this deadline ends. Returns 0, ETIMEDOUT, EINVAL or EINTR.
  int ask(Op op, const volatile void* object, Word other, Word flags,
          std::string_view text = {}) const;
  /// As `ask`, but it does not run signal handlers.
  int ask_once(Op op, const volatile void* object, Word other, Word flags,
               std::string_view text) const;
};

/// `localtime_r`, in the zone that the program's TZ names.
std::tm* local_date(const time_t* time, std::tm* date);

/// Where a clock stands when the program starts, in nanoseconds.
Word epoch_of(clockid_t clock);

}  // namespace rouse::posix
