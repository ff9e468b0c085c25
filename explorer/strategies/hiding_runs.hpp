#pragma once

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Decides when a search stops for the random runs that show which values it can hide. A small
/// search is over before that, and so never pays for them.
class HidingRuns {
 public:
  explicit HidingRuns(core::Machine& machine) : machine_(machine) {}

  void make_now();
  void make_if_due();

 private:
  core::Machine& machine_;
  /// How often they have been made.
  int rounds_ = 0;
};

}  // namespace rouse::explorer
