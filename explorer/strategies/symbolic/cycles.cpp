#include "explorer/strategies/symbolic/cycles.hpp"

#include <algorithm>

namespace rouse::explorer {
namespace {

bool has_no_state(const SymbolicCycles::States& states) {
  return std::ranges::all_of(states, [](Id node) { return node == Diagrams::empty; });
}

}  // namespace

/// Keeps the states in which `keeps(thread, facts)` holds for every thread.
template <class Keeps>
SymbolicCycles::States SymbolicCycles::where_all(States states, const Keeps& keeps) {
  for (Id world = 0; world < states.size(); ++world) {
    if (states[world] == Diagrams::empty) continue;
    states[world] = diagrams_.filter(
        keeps(0, context_.table.world(world).main) ? states[world] : Diagrams::empty,
        [&](std::size_t level, Id part) {
          return keeps(context_.levels.thread_at(level), context_.facts(level, part));
        });
  }
  return states;
}

SymbolicCycles::States SymbolicCycles::after_step(const States& from, const States& within,
                                                  core::ThreadId mover) {
  context_.charge();
  States next(from.size());
  const auto gather = [&](Batch batch) {
    if (batch.world < next.size())
      next[batch.world] = diagrams_.unite(next[batch.world], batch.states);
  };
  for (Id world = 0; world < from.size(); ++world)
    successors_.of({world, from[world]}, gather, mover);
  for (Id world = 0; world < from.size(); ++world)
    next[world] = diagrams_.intersect(next[world], within[world]);
  return next;
}

SymbolicCycles::States SymbolicCycles::after_steps(States from, const States& within) {
  for (States news = from; !has_no_state(news) && from != within;) {
    news = after_step(news, within, core::no_thread);
    for (Id world = 0; world < from.size(); ++world) {
      news[world] = diagrams_.subtract(news[world], from[world]);
      from[world] = diagrams_.unite(from[world], news[world]);
    }
  }
  return from;
}

SymbolicCycles::States SymbolicCycles::trimmed(States states) {
  for (States before; states != before;) {
    before = states;
    states = after_step(before, before, core::no_thread);
  }
  return states;
}

SymbolicCycles::States SymbolicCycles::fair_to(core::ThreadId id, States states) {
  States unable = states;
  for (Id world = 0; world < states.size(); ++world)
    unable[world] = successors_.where_unable({world, states[world]}, id);
  if (unable == states) return states;
  States kept = after_steps(after_step(states, states, id), states);
  for (Id world = 0; world < kept.size(); ++world)
    kept[world] = diagrams_.unite(kept[world], unable[world]);
  return kept;
}

bool SymbolicCycles::may_hold_a_fair_cycle(States states) {
  const std::size_t threads = context_.machine.observations().most_threads;
  for (States before; (states = trimmed(states)) != before;) {
    before = states;
    for (std::size_t id = 0; id < threads; ++id)
      states = fair_to(static_cast<core::ThreadId>(id), states);
  }
  return !has_no_state(states);
}

bool SymbolicCycles::rules_out(const States& reached) {
  if (!context_.cycle_filter.may_cycle()) return true;
  const core::Observations& observations = context_.machine.observations();
  const States unmeant = where_all(
      reached, [](std::size_t /*thread*/, const Facts& facts) { return !facts.loops_forever; });
  const bool loops_matter =
      observations.has_eventually || observations.uses_time || observations.is_endless;
  if (has_no_state(trimmed(loops_matter ? reached : unmeant))) return true;
  context_.machine.prepare_for_cycles();
  if (context_.is_outdated()) throw Restart{};
  // Who is stuck, and whether time must pass, cannot be told from states alone. Nor can whether a
  // thread stays able to run throughout a step, which is what weak fairness asks.
  if (observations.uses_time || observations.is_endless ||
      context_.machine.settings().fairness == Fairness::weak || may_hold_a_fair_cycle(unmeant))
    return false;
  for (std::size_t id = 0; observations.has_eventually && id < observations.most_threads; ++id) {
    States without_progress = where_all(reached, [&](std::size_t thread, const Facts& facts) {
      return thread != id || facts.is_in_eventually;
    });
    for (Id world = 0; world < without_progress.size(); ++world) {
      if (without_progress[world] != Diagrams::empty && context_.table.world(world).threads <= id)
        without_progress[world] = Diagrams::empty;
    }
    if (may_hold_a_fair_cycle(without_progress)) return false;
  }
  return true;
}

}  // namespace rouse::explorer
