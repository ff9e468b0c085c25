#pragma once

#include <string>
#include <vector>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Why a search is large, as a few random runs show it.
struct SizeEstimate {
  /// The variables that were still taking new values when a long run was cut off.
  std::vector<std::string> growing;
  bool is_clock_growing = false;
  /// Whether they grow in an endless loop, or in one that goes on while another thread is held
  /// back. If not, the run may just be long.
  bool has_no_end = false;
  /// Those that took the most values, with how many.
  std::vector<std::pair<std::string, std::size_t>> widest;
  /// In steps, of the first run.
  std::size_t run_length = 0;
};

SizeEstimate estimate_size(core::Machine& machine);

/// Adds to an `incomplete` what is covered, what multiplies the states, and what to try.
void explain_incomplete(core::Machine& machine, const core::Stats& stats, core::Result& result);

}  // namespace rouse::explorer
