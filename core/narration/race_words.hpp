#pragma once

#include <optional>
#include <string>

#include "core/narration/stack_recorder.hpp"
#include "core/result/result.hpp"

namespace rouse::core {

/// One access of a race, in the user's terms.
struct RacingAccess {
  std::string thread;
  /// A read, a write or a free.
  Operation op;
  Location location{};
  /// The user's function that makes it, and the library's that this calls, if any.
  std::string function{};
  std::string library_call{};
  std::optional<Part> part{};
  bool is_at_exit = false;
  bool is_in_handler = false;
  /// The mutexes that the thread holds, and whether it touches a local of its own.
  std::vector<std::string> locks{};
  bool is_own_local = false;
  LastingName variable{};
  std::optional<StackRecorder::Record> stack{};
  /// Whether it is part of a call such as pthread_mutex_destroy.
  bool is_destruction = false;
  /// Whether it stands for a use of a descriptor, or as a write for its closing.
  bool is_descriptors = false;

  /// " (in vector::size, queue.cpp:12)".
  [[nodiscard]] std::string place() const;
};

/// What the two accesses meet on, if variables lead there.
std::string name_of_raced(const RacingAccess& earlier, const RacingAccess& later);

/// As in "writes" or "destroys".
std::string verb_of(const RacingAccess& access, const RacingAccess& earlier,
                    const RacingAccess& later);

/// `name`, or for a free the name of the whole block.
std::string object_of(const RacingAccess& access, const std::string& name);

std::string race_message(const RacingAccess& earlier, const RacingAccess& later,
                         const std::string& name);

/// The well-known mistake that such a race is, or else who holds which lock.
Reason cause_of_race(const RacingAccess& earlier, const RacingAccess& later);

Reason cause_of_dead_local(const std::string& user, const std::string& owner);
Reason cause_of_stale_pointer(const std::string& user, const std::string& freer);

}  // namespace rouse::core
