#include "explorer/strategies/states/coarse_runs.hpp"

#include <algorithm>

#include "core/machine/instruments/watches.hpp"
#include "core/machine/reductions/coarsening.hpp"
#include "explorer/liveness/liveness.hpp"

namespace rouse::explorer {
namespace {

/// False if the turns do not fit. `facts`, if given, gets those of each step.
bool follow(core::Machine& machine, std::span<const core::Turn> turns,
            std::vector<core::StepFacts>* facts = nullptr) {
  std::vector<core::Move> moves;
  for (const core::Turn& turn : turns) {
    machine.list_moves(moves, true);
    if (std::ranges::count(moves, turn.move) == 0) return false;
    core::Script script(turn, true);
    if (facts != nullptr) {
      facts->push_back(core::take_with_facts(machine, turn.move, script));
    } else {
      machine.take(turn.move, script);
    }
    if (!script.fits()) return false;
  }
  return true;
}

bool settle_cycle(core::Machine& machine, Counterexample& bug, std::size_t start) {
  constexpr int most_rounds = 3;
  const core::Schedule cycle(bug.schedule.begin() + static_cast<std::ptrdiff_t>(start),
                             bug.schedule.end());
  if (!follow(machine, std::span{bug.schedule}.first(start))) return false;
  for (int round = 0; round < most_rounds; ++round) {
    core::Checkpoint before;
    machine.keep(before);
    std::vector<core::StepFacts> facts;
    if (!follow(machine, cycle, &facts)) return false;
    if (core::ThreadSet starving; machine.has_returned_to(before))
      return judge_cycle(facts, machine.settings().fairness, starving) == bug.verdict;
    bug.cycle_start = bug.schedule.size();
    bug.schedule.insert(bug.schedule.end(), cycle.begin(), cycle.end());
  }
  return false;
}

}  // namespace

Counterexample spell_out(core::Machine& machine, const Counterexample& coarse) {
  const std::span turns{coarse.schedule};
  const std::size_t start = coarse.cycle_start.value_or(turns.size());
  machine.reset();
  const core::Coarseness coarseness = core::coarseness_of(machine);
  Counterexample bug{
      coarse.verdict, core::spelled_out(machine, turns.first(start)), std::nullopt,
      coarse.shortest && !coarseness.has_joined_steps && !coarseness.has_delayed_loads, true};
  if (coarse.cycle_start) bug.cycle_start = bug.schedule.size();
  const core::Schedule cycle = core::spelled_out(machine, turns.subspan(start));
  bug.schedule.insert(bug.schedule.end(), cycle.begin(), cycle.end());
  return bug;
}

bool settle(core::Machine& machine, Counterexample& bug) {
  machine.reset();
  if (bug.cycle_start) return settle_cycle(machine, bug, *bug.cycle_start);
  const bool is_race = bug.verdict == Verdict::data_race || bug.verdict == Verdict::use_after_free;
  const auto clocks = is_race ? core::attach_clocks(machine) : nullptr;
  const bool has_followed = follow(machine, bug.schedule);
  if (is_race && machine.has_raced()) return true;
  std::vector<core::Move> moves;
  machine.list_moves(moves, false);
  return has_followed &&
         (machine.failure() ? *machine.failure() == bug.verdict
                            : bug.verdict == Verdict::deadlock && machine.is_deadlock(moves));
}

}  // namespace rouse::explorer
