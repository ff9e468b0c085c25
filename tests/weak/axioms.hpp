#pragma once

// RC11's axioms over an execution graph, as in section 3 of Lahav, Vafeiadis, Kang, Hur and Dreyer,
// "Repairing sequential consistency in C/C++11", PLDI 2017.

#include <compare>
#include <vector>

namespace weak {

struct Event {
  enum Kind { read, write, fence };
  static constexpr int none = -1;

  /// The first values belong to no thread, and come before everything.
  int thread = none;
  int index = 0;
  Kind kind = write;
  int location = none;
  bool is_atomic = true;
  bool acquires = false;
  bool releases = false;
  bool is_seq_cst = false;
  /// A write that makes one update with the read before it.
  bool is_update = false;
  int value = 0;
  /// A write's place in modification order; for a read, that of the write which it reads.
  int place = 0;

  auto operator<=>(const Event&) const = default;
};

struct Judgement {
  bool is_consistent = false;
  bool has_race = false;
};

Judgement judge(const std::vector<Event>& events);

}  // namespace weak
