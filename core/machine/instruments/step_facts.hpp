#pragma once

#include "core/machine/machine.hpp"

namespace rouse::core {

/// What fairness needs to know about one step.
struct StepFacts {
  ThreadSet able_before;
  ThreadSet able_throughout;
  ThreadSet ran;
  /// The waiters among whom a signal picked, and all that a signal or broadcast woke.
  ThreadSet pickable;
  ThreadSet woken;
  /// The threads that make no progress in this step. They are inside the same call of `eventually`
  /// before and after it, or they get no further in an endless program.
  ThreadSet without_progress;
  /// The values of random numbers that the step could draw, and those that it did. Each is a bit
  /// that is picked by a hash, so two may share one.
  static constexpr std::size_t draw_bits = 128;
  BitSet drawable;
  BitSet drawn;
  /// Threads whose deadline is no nearer after it.
  ThreadSet deadline_kept;
  bool reads_clock = false;
  bool time_passes = false;
  bool in_forever_loop = false;
  /// Whether a thread of an endless program does more than to poll.
  bool has_work = false;
  /// Whether it is a retry or a stale read that the language promises will not repeat for ever. No
  /// fair cycle contains such a step.
  bool is_transient = false;

  void flatten(std::vector<std::uint64_t>& words) const {
    for (const BitSet* set : {&able_before, &able_throughout, &ran, &pickable, &woken,
                              &without_progress, &drawable, &drawn, &deadline_kept})
      set->flatten(words);
    words.push_back(0);
    for (const bool flag : {reads_clock, time_passes, in_forever_loop, has_work, is_transient})
      words.back() = 2 * words.back() + (flag ? 1 : 0);
  }
};

StepFacts take_with_facts(Machine& machine, Move move, Chooser& chooser);

/// Notes that no step has work in any run from the present state.
void note_end_of_work(Machine& machine);

}  // namespace rouse::core
