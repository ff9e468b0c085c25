#include "explorer/check.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "explorer/rerun.hpp"
#include "explorer/state_graph.hpp"
#include "explorer/strategy.hpp"

namespace rouse::explorer {
namespace {

using core::Machine;
using core::Result;

/// What a verdict of this machine does not vouch for.
std::vector<std::string> gaps(Machine& machine) {
  const core::Process& process = machine.kernel().process();
  const core::Findings& findings = machine.findings();
  std::vector<std::string> list = process.program().caveats;
  list.insert(list.end(), findings.caveats.begin(), findings.caveats.end());
  if (!process.racing().empty()) {
    list.emplace_back(
        "the program has data races; they were explored in sequentially consistent order, which "
        "compilers and processors do not promise");
  }
  core::Symbols symbols(process.program());
  bool is_weak = false;
  bool is_relaxed = false;
  for (const core::WeakOperation& operation : findings.weak_operations) {
    if (!symbols.library_behind(operation.backtrace).empty()) continue;
    is_weak = true;
    is_relaxed = is_relaxed || operation.is_relaxed;
  }
  if (is_weak) {
    list.emplace_back(
        "memory orders weaker than seq_cst: atomics were explored in sequentially consistent order "
        "only");
  }
  if (is_relaxed) list.emplace_back("data races that only a relaxed memory order allows");
  return list;
}

/// Gives `work` a machine, and turns whatever ends it into a verdict.
template <class Work>
Result with_machine(const core::Program& program, const core::Settings& settings,
                    const Work& work) {
  Result result;
  result.settings = settings;
  core::Budget budget(settings.limits);
  const auto end_with = [&](Verdict verdict, const std::string& message) {
    result.verdict = verdict;
    result.message = message;
    result.diagnosis.clear();
    result.trace.reset();
  };
  std::optional<Machine> machine;
  try {
    work(machine.emplace(program, settings, budget), result);
  } catch (const core::Stopped& stopped) {
    end_with(Verdict::incomplete, stopped.what());
  } catch (const std::bad_alloc&) {
    end_with(Verdict::incomplete, "the machine ran out of memory");
  } catch (const core::Error& error) {
    end_with(Verdict::error, error.what());
  }
  if (machine) {
    const core::Findings& findings = machine->findings();
    result.parameters = findings.parameters;
    result.outcomes = findings.outcomes;
    result.not_covered = gaps(*machine);
  }
  result.stats.seconds = budget.seconds();
  return result;
}

void confirm(Machine& machine, const Counterexample& bug, Result& result) {
  machine.budget().lift();
  // An error needs only its place and names, and running an endless loop again would take long.
  machine.kernel().process().remember(bug.verdict == Verdict::error &&
                                      machine.settings().remember_steps);
  Rerun rerun(machine, false);
  bool followed = true;
  for (std::size_t i = 0; i < bug.schedule.size() && followed; ++i) {
    if (i == bug.cycle_start) rerun.begin_cycle();
    followed = !rerun.take(bug.schedule[i]);
  }
  rerun.conclude(result);
  if (!followed || result.verdict != bug.verdict) {
    throw core::Error("the search met " + std::string(to_string(bug.verdict)) +
                      ", but its schedule did not repeat on the real code; the code depends on "
                      "something that rouse does not control");
  }
  if (result.trace) result.trace->shortest = bug.shortest;
}

void judge_complete_search(const Machine& machine, Result& result) {
  std::vector<std::string> unreached;
  for (const auto& [text, has_held] : machine.findings().sometimes) {
    if (!has_held) unreached.push_back("'" + text + "'");
  }
  result.verdict = unreached.empty() ? Verdict::ok : Verdict::unreached;
  result.message = unreached.empty() ? "no bug in any interleaving under these settings"
                                     : "no run ever reaches " + core::in_prose(unreached, "or");
}

void reject_unknown_parameters(const Machine& machine) {
  std::vector<std::string> known;
  for (const core::Parameter& parameter : machine.findings().parameters) {
    known.push_back(parameter.name);
  }
  for (const auto& [name, value] : machine.settings().parameters) {
    if (std::find(known.begin(), known.end(), name) != known.end()) continue;
    throw core::Error("the scenario has no parameter '" + name + "' (it has " +
                      (known.empty() ? "none" : core::in_prose(known)) + ")" +
                      core::suggestion(name, known));
  }
}

void follow(Rerun& rerun, const Machine& machine, const core::Trace& trace) {
  if (trace.setup) rerun.take(*trace.setup);
  for (std::size_t i = 0; i < trace.steps.size() && machine.is_running(); ++i) {
    const core::Step& step = trace.steps[i];
    if (i == trace.cycle_start) rerun.begin_cycle();
    const auto take = [&](const std::string& thread, core::Turn turn) {
      turn.move.thread = rerun.find_thread(thread);
      return turn.move.thread == core::no_thread ? "there is no thread '" + thread + "'"
                                                 : rerun.take(turn);
    };
    if (const auto obstacle = step.turn ? take(step.thread, *step.turn) : std::nullopt) {
      throw core::Error("the schedule no longer applies: at step " + std::to_string(i + 1) + ", " +
                        *obstacle);
    }
    // A quiet move that is no longer possible is no loss; a later step that needs it will say so.
    for (const core::QuietTurn& quiet : step.then) take(quiet.thread, quiet.turn);
  }
}

}  // namespace

Result check(const core::Program& program, const core::Settings& settings,
             const ShowProgress& show_progress) {
  Progress progress{{}, show_progress};
  Result checked = with_machine(program, settings, [&](Machine& machine, Result& result) {
    if (const std::optional<Counterexample> bug = search_states(machine, progress)) {
      confirm(machine, *bug, result);
    } else {
      judge_complete_search(machine, result);
    }
    if (result.verdict != Verdict::error) reject_unknown_parameters(machine);
  });
  progress.stats.seconds = checked.stats.seconds;
  checked.stats = progress.stats;
  return checked;
}

Result replay(const core::Program& program, const core::Settings& settings,
              const core::Trace& trace) {
  return with_machine(program, settings, [&](Machine& machine, Result& result) {
    machine.kernel().process().remember(false);
    for (const core::Address address : trace.racing) {
      machine.kernel().process().add_racing(
          core::layout::arena.contains(address) ? address : address + program.images.front().bias);
    }
    // A first run learns which bytes are suspect, so that the second can see a race on them.
    try {
      Rerun scout(machine, true);
      follow(scout, machine, trace);
    } catch (const core::Error&) {  // NOLINT(bugprone-empty-catch): the second run will say it
    }
    machine.begin_search();
    Rerun rerun(machine, true);
    follow(rerun, machine, trace);
    rerun.conclude(result);
    result.stats.executions = 1;
    result.stats.transitions = trace.steps.size();
    if (result.trace) result.trace->shortest = trace.shortest;
    if (result.verdict == Verdict::no_bug_found) {
      result.message = "the saved schedule no longer ends in a bug; `rouse check` tries the others";
    }
  });
}

std::vector<core::Parameter> parameters_of(const core::Program& program,
                                           const core::Settings& settings) {
  constexpr int most_steps = 100;
  const auto run_a_while = [](Machine& machine, Result& /*result*/) {
    std::vector<core::Move> moves;
    Odometer first_choices;
    for (int step = 0; step < most_steps; ++step) {
      machine.list_moves(moves, false);
      if (moves.empty()) break;
      first_choices.clear();
      machine.take(moves.front(), first_choices);
    }
  };
  return with_machine(program, settings, run_a_while).parameters;
}

}  // namespace rouse::explorer
