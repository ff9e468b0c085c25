#pragma once

// What the searches that make a series of random runs share: which sampler's turn it is, how far a
// run may go, and how it is counted.

#include "explorer/runs/driver.hpp"

namespace rouse::explorer {

/// Whether such a run is of a program that a proof may cover.
bool is_short(std::uint64_t steps, core::Effort effort);

/// Samplers of priorities suit short runs. In a long one they would switch threads only a few
/// times.
Style style_of_run(std::uint64_t run, const RunProfile& profile);

/// Counts a run that began at the start of the program.
void tally(RunEnd end, std::uint64_t steps, core::Stats& stats);

/// A run goes on to its end, or to the user's depth limit. With no limit of any kind, one that
/// shows no sign of ending is cut at last, and the later ones much sooner.
class RunBounds {
 public:
  /// With `is_cut_early`, runs are always cut as the later ones are.
  RunBounds(core::Machine& machine, bool is_cut_early);

  RunEnd finish(Driver& driver, core::Effort deadline = core::Effort::max());

 private:
  core::Machine& machine_;
  std::uint64_t steps_;
  std::optional<core::Effort> effort_;
};

}  // namespace rouse::explorer
