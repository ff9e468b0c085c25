#pragma once

// Shrinks a long counterexample. Dropping steps one by one would take a whole run for each, so this
// looks for the turning point instead: a step such that the bug comes if the run is followed up to
// and including it, and does not if it is followed only up to the step before. From there on no
// thread is preempted. Bisection finds it in a few dozen runs, as it finds a failure-inducing
// switch for Choi and Zeller (ISSTA 2002).

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Returns a run with the same verdict, and with its turning point if the work sufficed.
Counterexample find_turning_point(core::Machine& machine, Counterexample bug);

}  // namespace rouse::explorer
