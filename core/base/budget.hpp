#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <string>
#include <utility>

#include "core/base/limits.hpp"

namespace rouse::core {

/// The time and memory that one check may use.
class Budget {
 public:
  explicit Budget(const Limits& limits);

  /// Asks every check to end. Safe in a signal handler.
  static void interrupt() { interrupted_ = true; }
  static bool interrupted() { return interrupted_; }

  /// Looks at the clock and the memory in use. Safe in a signal handler.
  void poll() noexcept;

  [[nodiscard]] bool exhausted() const { return reason_ != Reason::none; }

  /// Throws Stopped if the last poll found a limit passed.
  void enforce() {
    if (exhausted()) stop();
  }

  /// Throws Stopped unless `bytes` more would stay within the limit.
  void reserve(std::size_t bytes);

  /// Stops enforcing the limits, so that a bug that was found in time can still be replayed and
  /// reported.
  void lift();
  /// Enforces the limits again, for a search that goes on after all.
  void reimpose() { lifted_ = false; }
  [[nodiscard]] bool is_lifted() const { return lifted_; }
  /// What a limit or Ctrl-C has last stopped something with since the last call, if it has. Whoever
  /// catches Stopped and makes do with less need not remember to say so.
  std::string take_cut() { return std::exchange(cut_, ""); }
  void note_step_limit() { has_reached_step_limit_ = has_had_long_step_ = true; }
  /// A step's time varies, and one that has been stopped must be stopped again in the replay.
  [[nodiscard]] double seconds_for_a_step() const {
    return limits().step_seconds / (has_had_long_step_ ? 2 : 1);
  }
  /// Whether a step has reached its limit since the last call.
  bool take_step_limit() { return std::exchange(has_reached_step_limit_, false); }

  [[nodiscard]] double seconds() const;
  /// Whether the time limit has passed or Ctrl-C has come, enforced or not.
  [[nodiscard]] bool is_out_of_time() const;
  [[nodiscard]] const Limits& limits() const { return limits_; }

 private:
  enum class Reason { none, time, memory, interrupt };

  [[noreturn]] void stop();
  [[nodiscard]] std::string describe_reason() const;

  static inline std::atomic<bool> interrupted_ = false;
  Limits limits_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::atomic<Reason> reason_ = Reason::none;
  std::atomic<bool> lifted_ = false;
  std::string cut_;
  bool has_reached_step_limit_ = false;
  bool has_had_long_step_ = false;
};

/// The words for a limit that has ended a check.
std::string time_limit_reached(const Limits& limits);
std::string memory_limit_reached(const Limits& limits);

/// This process's resident memory. Safe in a signal handler.
std::size_t resident_bytes() noexcept;

}  // namespace rouse::core
