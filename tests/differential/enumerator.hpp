#pragma once

// The definitions, written down as plainly as possible. It shares no code with rouse: every
// instruction is a step of its own, nothing is merged or skipped, and states go in a std::map.

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "program.hpp"

namespace differential {

/// A set of plain accesses, with a bit for each instruction of each thread.
using Accesses = std::uint64_t;

enum class Place : std::uint8_t { running, entering, asleep, urgent, promised, napping };

struct NaiveThread {
  int at = 0;
  int seen = 0;
  Place place = Place::running;
  /// It is inside the instruction, and has only to finish it; `result` is what it will see.
  bool is_resuming = false;
  int result = 0;
  int timer = -1;
  bool is_interrupted = false;
  bool is_hoping = false;
  /// Those whom its broadcast has yet to signal.
  std::vector<int> summoned;
  /// The accesses that happen before it; those that a fence would add; those that one has released.
  std::array<Accesses, 3> knows{};

  bool operator<(const NaiveThread& other) const { return fields() < other.fields(); }
  [[nodiscard]] auto fields() const
      -> std::tuple<int, int, Place, bool, int, int, bool, bool, const std::vector<int>&,
                    const std::array<Accesses, 3>&> {
    return {at,    seen,           place,     is_resuming, result,
            timer, is_interrupted, is_hoping, summoned,    knows};
  }
};

struct NaiveState {
  std::vector<NaiveThread> threads;
  std::array<int, 2> owners{-1, -1};
  std::array<std::vector<int>, 2> entering;
  std::array<std::vector<int>, 2> sleeping;
  /// The urgent stack, or the promised queue.
  std::vector<int> heirs;
  /// Two variables, two atomics, the permits, and the two budgets.
  std::array<int, 7> numbers{};
  /// What has been released to the two locks, the two atomics and the semaphore; and all accesses.
  std::array<Accesses, 6> released{};

  bool operator<(const NaiveState& other) const {
    return std::tie(numbers, owners, threads, entering, sleeping, heirs, released) <
           std::tie(other.numbers, other.owners, other.threads, other.entering, other.sleeping,
                    other.heirs, other.released);
  }
};

struct NaiveStep {
  NaiveState next;
  /// The thread that acts, or -1 for a spurious wakeup.
  int thread = -1;
  unsigned pickable = 0;
  unsigned woken = 0;
  bool reaches = false;
  bool is_free = true;
  std::string failure{};
};

struct Definition {
  /// A data race is two conflicting accesses that are both next; or, with clocks, two of which
  /// neither happens before the other.
  bool uses_clocks;
  /// Whether time can pass between working out a deadline and blocking. That can really happen, and
  /// rouse tries it only where a step ends in between.
  bool starts_timers_early;
};

std::vector<NaiveStep> naive_steps(const Case& given, const NaiveState& state,
                                   Definition definition);

struct Answer {
  std::set<std::string> bugs;
  std::set<std::string> outcomes;
};

/// Nothing, if the program has too many states.
std::optional<Answer> enumerate(const Case& given, Definition definition);

}  // namespace differential
