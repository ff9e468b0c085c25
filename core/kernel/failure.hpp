#pragma once

#include <optional>
#include <string>

#include "core/base/access.hpp"
#include "core/base/request.hpp"

namespace rouse::core {

/// Two accesses with nothing to order them.
struct Race {
  ThreadId earlier_thread;
  Access earlier;
  Access later;
  /// The step that made the earlier access, counted from 1, if that is known.
  std::optional<std::uint64_t> earlier_step{};

  [[nodiscard]] Address address() const { return std::max(earlier.begin, later.begin); }
  [[nodiscard]] bool ends_a_life() const { return earlier.ends_a_life() || later.ends_a_life(); }
};

inline bool precedes_in_its_word(const Race& one, const Race& other) {
  return one.earlier_step && one.address() < other.address() &&
         one.later.kind == other.later.kind &&
         one.address() / sizeof(Address) == other.address() / sizeof(Address);
}

/// How a run went wrong.
struct Failure {
  Verdict verdict;
  /// May mention {thread}, {object} and {text}; {library} for the function of the standard library
  /// that the thread is in; and {aborts} for the reason that the C++ library gives for an abort.
  std::string sentence;
  ThreadId thread;
  Address object = 0;
  std::string text{};
  /// Empty if the place is where the thread is suspended.
  Backtrace backtrace{};
  std::optional<Race> race{};
  /// What tells it from other failures, if the place at which it shows does not.
  std::string subject{};
  /// Whether it is one of the settings' known bugs, and so only ends the run.
  bool is_known = false;

  /// Whether the program itself has ended the run, by an assertion or by `abort`.
  [[nodiscard]] bool gives_up() const {
    return verdict == Verdict::assertion || sentence.find("{aborts}") != std::string::npos;
  }
};

}  // namespace rouse::core
