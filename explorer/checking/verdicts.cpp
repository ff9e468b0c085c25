#include "explorer/checking/verdicts.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "explorer/checking/expected_deaths.hpp"
#include "explorer/replay/rerun.hpp"
#include "explorer/replay/told_steps.hpp"

namespace rouse::explorer {

using core::Machine;
using core::Result;

namespace {

/// Returns whether every turn could be taken, up to the end of the program. Well past the time
/// limit, it tells only the turns that it must.
bool follow(Rerun& rerun, const Machine& machine, const Counterexample& bug,
            const std::vector<core::Range>& told, Result& result) {
  constexpr double seconds_of_grace = 2;
  const core::Budget& budget = machine.budget();
  const double start = budget.seconds();
  const core::PackedTurns turns = bug.all_turns();
  const std::uint64_t ending =
      bug.cycle_start ? bug.prefix.size() + *bug.cycle_start : turns.size() - 1;
  core::PackedTurns::Reader reader(turns);
  if (bug.needs_no_preemption) rerun.mark_calm();
  core::PackedTurns untold;
  auto stretch = told.begin();
  for (std::uint64_t taken = 0; taken < turns.size() && machine.is_running(); ++taken) {
    if (taken == stretch->end) ++stretch;
    const bool is_hurried = stretch->contains(taken) && taken < ending && budget.is_out_of_time() &&
                            budget.seconds() > start + seconds_of_grace;
    if (is_hurried)
      result.assumptions.note(core::Assumption::cut_search, "the story was cut short");
    if (is_hurried || !stretch->contains(taken)) {
      untold.push_back(*reader.next());
      continue;
    }
    if (!untold.empty() && rerun.take_untold(std::exchange(untold, {}))) return false;
    if (!machine.is_running()) break;
    if (bug.cycle_start && taken == ending) rerun.begin_cycle();
    if (taken == bug.turning_point) rerun.mark_turning_point();
    if (rerun.take(*reader.next())) return false;
  }
  return true;
}

}  // namespace

void confirm(Machine& machine, const Counterexample& bug, Result& result) {
  machine.stop_learning_words();
  machine.budget().lift();
  look_for_death_test(machine, bug);
  // An error needs only its place and names, and running an endless loop again would take long.
  machine.remember_steps(bug.verdict == Verdict::error && machine.settings().remember_steps);
  const std::vector<core::Range> told = told_steps(machine, bug);
  Rerun rerun(machine, bug.has_pauses, bug.verdict);
  rerun.trust_cycle();
  const bool followed = follow(rerun, machine, bug, told, result);
  rerun.conclude(result);
  // Clocks can show a race earlier in the same run.
  const auto is_race = [](Verdict verdict) {
    return verdict == Verdict::data_race || verdict == Verdict::use_after_free;
  };
  // A thread that starves may turn out to be stuck for good.
  const bool is_same = result.verdict == bug.verdict ||
                       (is_race(result.verdict) && is_race(bug.verdict)) ||
                       (bug.cycle_start && result.verdict == Verdict::deadlock);
  if (!followed || !is_same) throw_unrepeatable(bug.verdict);
  if (result.trace) result.trace->shortest = bug.shortest;
}

void reject_unused_settings(Machine& machine, Verdict verdict) {
  if (verdict == Verdict::error) return;
  for (const auto& lines : {machine.settings().as_signal, machine.settings().without_signal}) {
    for (const std::string& line : lines) {
      if (!machine.signal_sites().contains(line) && !is_bug(verdict)) {
        throw core::Error("no run signals or broadcasts at " + line +
                          "; `rouse advise` lists the lines that do");
      }
    }
  }
  for (const auto& [line, order] : machine.settings().as_order) {
    if (!machine.order_sites().contains(line) && !is_bug(verdict))
      throw core::Error("no run has an atomic operation at " + line +
                        "; `rouse advise` lists the lines that do");
  }
  std::vector<std::string> known;
  for (const core::Parameter& parameter : machine.observations().parameters) {
    known.push_back(parameter.name);
  }
  for (const auto& [name, value] : machine.settings().parameters) {
    if (std::find(known.begin(), known.end(), name) != known.end()) continue;
    throw core::Error("the scenario has no parameter '" + name + "' (it has " +
                      (known.empty() ? "none" : core::in_prose(known)) + ")" +
                      core::suggestion(name, known));
  }
}

}  // namespace rouse::explorer
