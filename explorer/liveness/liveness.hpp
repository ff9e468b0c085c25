#pragma once

// Finds starvation and livelock in a complete state graph, as a lasso: a path to a fair cycle. This
// is the usual automata-theoretic check of liveness (Vardi and Wolper, 1986), but with two fixed
// properties, so no automaton is built. Each property only restricts which steps the cycle may use:
//
//  - In starvation, one thread makes no progress in any step.
//  - In livelock, no step belongs to a loop that is meant to be endless.
//
// The graph stores few edges, so the steps within each component are taken again to learn their
// facts. A graph that is reduced by symmetry does not say which thread moves, so it can rule a fair
// cycle out but cannot show one.

#include <optional>
#include <vector>

#include "core/machine/instruments/step_facts.hpp"
#include "explorer/strategies/states/state_graph.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Whether a graph that is reduced by symmetry has a cycle that could be a bug. Fairness is owed
/// only to the threads that the reduction never swaps or holds back, so the answer errs towards
/// yes.
bool may_hide_fair_cycle(StateGraph& graph);

/// The states that lie on a cycle of any kind.
std::vector<Id> states_on_cycles(StateGraph& graph);

/// Finds the states, from number `first` on, in which threads can spin for ever while time stands
/// still, and marks them as stalled so that time may pass there. Returns those that were not marked
/// before.
std::vector<Id> mark_stalled_states(StateGraph& graph, Id first);

/// Looks for starvation and livelock in a graph that is complete.
std::optional<Counterexample> find_fair_cycle(StateGraph& graph);

/// Whether repeating these steps for ever would be fair to every thread, leaving time aside.
bool is_fair_to_threads(const std::vector<core::StepFacts>& steps, Fairness fairness);

/// Whether these steps can repeat only for as long as time stands still.
bool waits_for_time(const std::vector<core::StepFacts>& steps);

/// What repeating these steps for ever amounts to: starvation, livelock, or ok if it is unfair or
/// harmless. `starving` gets the threads whose `eventually` never returns.
Verdict judge_cycle(const std::vector<core::StepFacts>& steps, Fairness fairness,
                    core::ThreadSet& starving);

}  // namespace rouse::explorer
