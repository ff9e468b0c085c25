#include "explorer/diagnosis/diagnosis.hpp"

#include <algorithm>

#include "core/result/wording.hpp"
#include "explorer/checking/coverage.hpp"
#include "explorer/checking/verdicts.hpp"
#include "explorer/diagnosis/history.hpp"
#include "explorer/strategies/hiding_runs.hpp"

namespace rouse::explorer {
namespace {

/// About a tenth of a second. A larger program goes without.
constexpr std::uint64_t work_per_experiment = 300'000;

struct Experiment {
  core::Option change;
  const char* lesson;
  bool (*is_worth_trying)(const core::Result& bug, const Moment& moment);
};

const std::vector<Experiment>& experiments() {
  using R = const core::Result&;
  using M = const Moment&;
  static const std::vector<Experiment> list{
      {{"spurious", "0"},
       "The bug needs a spurious wakeup or failure",
       [](R /*r*/, M m) {
         return m->op.is_one_of({Operation::spurious_wakeup, Operation::spurious_failure});
       }},
      {{"faults", "none"},
       "The bug needs a fault",
       [](R /*r*/, M m) { return m->op == Operation::fault; }},
      {{"semantics", "hoare"},
       "The code holds under hoare, where a signalled thread runs at once",
       [](R r, M m) {
         return r.settings.semantics == Semantics::mesa && m.signals(m->object) &&
                !m->threads.empty();
       }},
      {{"wake", "fifo"},
       "The bug needs a signal to pass over the oldest waiter",
       [](R r, M m) {
         return r.settings.wake == Order::any && m->op == Operation::signal && !m->threads.empty();
       }},
      {{"early-timeouts", "0"},
       "The bug needs a sleep or a timeout to end while another thread could run",
       [](R r, M m) { return r.model.early_timeouts != 0 && m->op == Operation::timeout; }},
      {{"memory-model", "sc"},
       "The bug needs a weak order",
       [](R r, M m) { return r.model.is_weak && m->is_late; }},
      {{"fairness", "strong"}, "The bug needs an unfair lock or signal", [](R r, M /*m*/) {
         return r.settings.fairness == Fairness::weak;
       }}};
  return list;
}

/// Whether a brief search proves the program with this change. It is added to the bug's passes.
bool holds(const core::Program& program, core::Result& bug, const core::Option& change) {
  core::Settings settings = bug.settings.fixed_to(bug.model);
  settings.apply({change});
  settings.limits.seconds_spent += bug.stats.seconds;
  core::Pass pass{{core::Purpose::experiment, settings.model()}, core::Ending::out_of_work};
  pass.change = change;
  const auto prove = [&](core::Machine& machine, core::Result& result) {
    Progress unshown;
    HidingRuns(machine).make_now();
    const auto conclusion = states_search(machine, unshown)->advance(work_per_experiment);
    pass.effort = machine.effort();
    pass.states = unshown.stats.states;
    result.verdict = Verdict::no_bug_found;
    if (!conclusion) return;
    result.assumptions = assumptions_of_search(machine, *conclusion);
    const auto& sometimes = machine.observations().sometimes;
    pass.verdict = conclusion->bug ? conclusion->bug->verdict : Verdict::no_bug_found;
    // Other random numbers could bring the bug back.
    if (conclusion->is_complete && !machine.observations().has_drawn &&
        machine.model().variation.is_default() &&
        std::ranges::all_of(sometimes, [](const auto& hope) { return hope.second; }))
      pass.verdict = Verdict::ok;
    pass.ending = core::ending_with(pass.verdict);
  };
  core::Result result = with_machine(program, settings, prove);
  // The search that found the bug had the same bounds, though it stopped before it reached them.
  result.assumptions.erase(core::Assumption::early_timeouts);
  result.assumptions.erase(core::Assumption::counter_overflow);
  result.assumptions.erase(core::Assumption::hidden_text);
  result.assumptions.erase(core::Assumption::settled_stores);
  // A race that the search could miss would be another bug.
  if (bug.verdict != Verdict::data_race && bug.verdict != Verdict::use_after_free)
    result.assumptions.erase(core::Assumption::hidden_races);
  if (pass.ending == core::Ending::proved && result.assumptions.gap_beyond(bug.assumptions)) {
    pass.ending = core::Ending::no_bug_found;
    pass.verdict = Verdict::no_bug_found;
  }
  if (result.verdict != Verdict::no_bug_found) {
    pass.ending = core::ending_with(result.verdict);
    pass.message = result.message;
  }
  if (result.verdict == Verdict::incomplete)
    bug.assumptions.note(core::Assumption::cut_search, result.message);
  return bug.passes.emplace_back(pass).ending == core::Ending::proved;
}

void explain_faults(const History& history, core::Result& result) {
  const Moment* last = nullptr;
  for (const Moment& moment : history.moments()) {
    if (moment->op != Operation::fault || (last != nullptr && last->step == moment.step)) continue;
    last = &moment;
    tell(result, ReasonKind::fact,
         {"A fault comes in ", step_name(moment.step), core::in_brackets(moment->location), ": ",
          moment->value, "."},
         moment.step);
  }
}

void explain_turning_point(core::Result& result) {
  const core::Trace& trace = *result.trace;
  if (trace.needs_no_preemption) {
    tell(
        result, ReasonKind::fact,
        {"It needs no unlucky schedule: it comes when each thread runs until it blocks or spins."});
  }
  if (!trace.turning_point || *trace.turning_point >= trace.steps.size()) return;
  const std::size_t step = *trace.turning_point;
  const std::string evidence =
      "If from that step on each thread simply runs until it blocks or spins, the bug does not "
      "come; if that begins one step later, it does.";
  tell(result, ReasonKind::fact,
       {"The run turns in ", step_name(step), ", in which ", trace.steps[step].thread,
        " goes next. ", evidence},
       step);
}

}  // namespace

void diagnose(core::Result& result) {
  result.diagnosis = ReasonKind::none;
  result.explanation.clear();
  const History history(*result.trace);
  explain_self_join(history, result);
  if (result.diagnosis == ReasonKind::none) explain_tested_values(result);
  const std::size_t values_told =
      result.diagnosis == ReasonKind::none ? result.explanation.size() : 0;
  explain_faults(history, result);
  explain_weak_orders(result);
  // An object that is destroyed in use may only be the victim of a bad wakeup. So that is told
  // last, and is no diagnosis.
  const auto tell_causes = [&](bool of_victims) {
    for (const core::Reason& cause : result.trace->causes) {
      if ((cause.kind == ReasonKind::destroyed_in_use) == of_victims)
        tell(result, of_victims ? ReasonKind::fact : cause.kind, {cause.text});
    }
  };
  tell_causes(false);
  if (!result.trace->has_gaps()) explain_system_calls(history, result);
  if (result.trace->cycle_start) {
    explain_cycle(history, result);
  } else {
    explain_bad_wakeups(history, result);
    if (result.verdict == Verdict::deadlock) explain_deadlock(history, result);
  }
  tell_causes(true);
  explain_last_references(history, result);
  const bool has_own_cause = is_cause(result.diagnosis) || !result.trace->causes.empty();
  const bool has_interference = !has_own_cause && result.verdict != Verdict::deadlock &&
                                explain_interference(history, result);
  if (!has_own_cause) explain_refused_deadline(history, result);
  const bool needs_jump =
      std::ranges::count(result.holds_with, core::Option{"early-timeouts", "0"}) > 0;
  if (needs_jump || !has_own_cause) explain_time_jump(history, result, needs_jump);
  explain_turning_point(result);
  const auto is_varied = [](const Moment& m) {
    return m->op.is_one_of({Operation::draw, Operation::now});
  };
  if (!result.model.variation.is_default() && !has_interference &&
      history.first(is_varied) == nullptr && result.verdict != Verdict::data_race &&
      result.verdict != Verdict::use_after_free) {
    tell(result, ReasonKind::fact,
         {"In this run fresh heap memory holds other bytes than zeros. Look for a member or an "
          "element that is read before it is written."});
  }
  if (result.explanation.size() == values_told) explain_last_switch(history, result);
  for (const Experiment& tried : experiments()) {
    if (std::count(result.holds_with.begin(), result.holds_with.end(), tried.change) == 0) continue;
    tell(result, ReasonKind::experiment,
         {tried.lesson, ": with --", tried.change.first, " ", tried.change.second,
          " the search finds no bug."});
  }
}

void experiment(const core::Program& program, core::Result& result) {
  if (!result.trace || result.verdict == Verdict::data_race || result.trace->has_gaps()) return;
  const History history(*result.trace);
  for (const Experiment& tried : experiments()) {
    const auto calls_for_it = [&](const Moment& m) { return tried.is_worth_trying(result, m); };
    if (history.first(calls_for_it) != nullptr && holds(program, result, tried.change))
      result.holds_with.push_back(tried.change);
  }
  diagnose(result);
}

}  // namespace rouse::explorer
