#pragma once

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// A second look at a program that a search has proved, by seeded runs that share none of its short
/// cuts: a step at every operation, vector clocks, and no remembered step. Each run has its own
/// variation, and they differ in the heap, the number of cores and the early timeouts.
///
/// It varies `model`, in so many `runs` or else in as many as suit the proof's effort. If there is
/// a bug, the machine is left with the model under which its schedule repeats. The machine is spent
/// either way. Throws Stopped if a limit cuts it short.
std::optional<Counterexample> audit(core::Machine& machine, const core::Model& model,
                                    std::optional<std::uint64_t> runs, Progress& progress);

}  // namespace rouse::explorer
