#pragma once

// Finds out which values a machine can leave out of its states. hidden_values.hpp says how they are
// hidden, and HiddenOrigins which.

#include "core/machine/machine.hpp"

namespace rouse::core {

/// Whether its model allows a counter or a thread's number to be hidden.
bool may_hide_numbers(const Machine& machine);

/// `run` makes a run, and returns whether that was cut off. So many runs suggest what to hide, and
/// as many must then pass without a use of it, as far as the effort allows. The generation changes
/// if anything has been tried.
void learn_what_to_hide(Machine& machine, const std::function<bool()>& run, int runs,
                        Effort effort);

/// Goes to the initial state with a floating clock. Returns false if that has been refuted.
bool let_clock_float(Machine& machine);

struct HiddenValues {
  bool counters;
  bool clock;
  /// Whether a counter or a time has become text that the program keeps.
  bool numerals;
  /// Whether a run has needed one of them since the machine was last refined.
  bool are_refuted;
};
HiddenValues hidden_values_of(const Machine& machine);

}  // namespace rouse::core
