#include "explorer/checking/pass_runner.hpp"

#include "core/base/text.hpp"
#include "core/machine/caveats.hpp"
#include "core/machine/instruments/hiding.hpp"
#include "core/machine/instruments/watches.hpp"
#include "explorer/checking/audit.hpp"
#include "explorer/checking/coverage.hpp"
#include "explorer/checking/patience.hpp"
#include "explorer/checking/run_verdicts.hpp"
#include "explorer/checking/state_sources.hpp"
#include "explorer/checking/verdicts.hpp"
#include "explorer/liveness/rare_draws.hpp"
#include "explorer/runs/shrink.hpp"

namespace rouse::explorer {
namespace {

using core::Assumption;
using core::Ending;
using core::Machine;
using core::Pass;
using core::Purpose;
using core::Result;

void judge_proof(const Machine& machine, const Conclusion& conclusion, Result& result) {
  std::vector<std::string> unreached;
  for (const auto& [text, has_held] : machine.observations().sometimes) {
    if (!has_held && conclusion.covers_properties) unreached.push_back("'" + text + "'");
  }
  result.verdict = unreached.empty() ? Verdict::ok : Verdict::unreached;
  result.message = unreached.empty() ? "no bug in any interleaving under these settings"
                                     : "no run ever reaches " + core::in_prose(unreached, "or");
}

void name_strategy(core::Strategy strategy, Result& result) {
  result.strategy = core::strategy_names[static_cast<int>(strategy)];
  if (traits_of(strategy).uses_preemptions) {
    result.strategy_options.emplace_back("preemptions",
                                         std::to_string(result.settings.preemptions));
  }
  if (traits_of(strategy).uses_seed)
    result.strategy_options.emplace_back("seed", std::to_string(result.settings.seed));
}

core::PassFacts facts_of(Machine& machine) {
  const core::Observations& observations = machine.observations();
  return {.has_untimed_sleep = observations.has_untimed_sleep,
          .has_looked_ahead = observations.has_looked_ahead,
          .has_narrowed_a_draw = observations.has_narrowed_a_draw,
          .has_hidden_counters = core::hidden_values_of(machine).counters,
          .has_hidden_clock = core::hidden_values_of(machine).clock,
          .has_kept_numerals = core::hidden_values_of(machine).numerals,
          .has_drawn = observations.has_drawn,
          .is_endless = observations.is_endless,
          .uses_weak_orders = core::uses_weak_orders(machine)};
}

/// A shorter way to a bug that single runs have met, if a search soon finds one.
std::optional<Counterexample> shorter_way_to(Verdict verdict, Machine& machine) {
  constexpr std::uint64_t work_for_shorter = 300'000;
  Progress unshown;
  try {
    for (const auto& search :
         {states_search(machine, unshown), random_search(machine, unshown, without_end)}) {
      const auto found = search->advance(machine.work() + work_for_shorter);
      if (found && found->bug && found->bug->verdict == verdict)
        return with_pauses(machine, *found).bug;
    }
  } catch (const core::Stopped&) {  // NOLINT(bugprone-empty-catch): the run at hand will do
  }
  return std::nullopt;
}

/// A thread is not stuck if it only waits for a random number that the search did not try.
void withdraw_if_unlucky(Machine& machine, const Counterexample& bug, Pass& pass, Result& result) {
  if (!bug.cycle_start || !pass.facts.has_drawn || !machine.model().looks_ahead()) return;
  pass.facts.rare_draws = draws_that_free(machine, bug, result.verdict == Verdict::deadlock);
  if (pass.facts.rare_draws.empty()) return;
  result.verdict = Verdict::incomplete;
  result.message = "a thread waits for a random number that the search did not try";
  result.trace.reset();
  result.location = {};
  result.diagnosis = {};
  result.explanation.clear();
  result.assumptions.note(Assumption::partial_search);
}

/// Text of a length that no real run has can crash a program, or lead to a bug that does not
/// repeat.
bool may_be_due_to_numerals(const Pass& pass) {
  return pass.plan.purpose == Purpose::long_text ||
         (pass.facts.has_kept_numerals && pass.plan.model.numerals != core::Numerals::real);
}

/// No real run need have such text, so its bug is not told, and only compared with the answer so
/// far.
void judge_long_text(const Conclusion& conclusion, Pass& pass, Result& result) {
  if (pass.plan.expects_cycle && conclusion.bug && conclusion.bug->cycle_start) {
    result.verdict = conclusion.bug->verdict;
  } else {
    pass.refuted = Assumption::hidden_text;
  }
}

}  // namespace

Pass PassRunner::run(const core::Plan& plan) {
  const core::Effort effort_before = harness_.effort();
  const bool is_second_build = plan.purpose == Purpose::unoptimised_audit;
  const bool is_sampling = plan.is_sequel() || is_second_build;
  const bool makes_runs = plan.makes_whole_runs() || settings_.strategy == core::Strategy::steered;
  Pass pass{plan};
  std::optional<Result> result = is_second_build                      ? sample_unoptimised(pass)
                                 : plan.purpose == Purpose::cut_steps ? look_for_spin(pass)
                                 : is_sampling                        ? sample(pass)
                                 : plan.purpose == Purpose::story     ? tell_story(pass)
                                 : makes_runs                         ? make_runs(pass)
                                                                      : search(pass);
  pass.effort = harness_.effort() - effort_before;
  if (!result) pass.refuted = Assumption::loaded_code;
  if (result && result->verdict == Verdict::error && pass.ending != Ending::out_of_work &&
      !pass.refuted && may_be_due_to_numerals(pass))
    pass.refuted = Assumption::hidden_text;
  Report& report = reports_.emplace_back(
      Report{result.value_or(Result{}), progress_.share, plan.makes_whole_runs()});
  const std::string cut = harness_.budget().take_cut();
  pass.facts.has_reached_step_limit = harness_.budget().take_step_limit();
  if (pass.refuted) pass.ending = Ending::refuted;
  if (pass.refuted || pass.ending == Ending::out_of_work) return pass;

  pass.verdict = result->verdict;
  pass.ending = core::ending_with(pass.verdict);
  pass.message = result->message;
  pass.facts.has_found_cycle = result->trace && result->trace->cycle_start;
  pass.facts.is_out_of_time = harness_.budget().is_out_of_time();
  // Runs that sample the exact program reach gaps of their own, on which no proof rests.
  if (!is_sampling) pass.assumptions = result->assumptions;
  if (!is_sampling && !cut.empty()) pass.assumptions.note(Assumption::cut_search, cut);
  if (plan.purpose == Purpose::audit) {
    audit_runs_ = std::max(audit_runs_, pass.runs);
    if (pass.runs > 0)
      pass.assumptions.note(Assumption::audit_runs, core::counted(pass.runs, "run"));
    if (pass.ending == Ending::incomplete)
      pass.assumptions.note(Assumption::cut_audit, pass.message);
  }

  report.result.model = pass.model_used();
  // A story has the counts of the search that led to it.
  if (!is_sampling && plan.purpose != Purpose::story)
    progress_.stats.transitions = result->stats.transitions;
  report.result.stats = progress_.stats;
  return pass;
}

PassRunner::Report PassRunner::report_of(std::size_t pass) {
  Report report = reports_[pass];
  core::Stats& stats = report.result.stats;
  stats.audit_runs = std::max(stats.audit_runs, audit_runs_);
  stats.whole_runs = stats.endless_runs = stats.cut_runs = stats.runs_to_known_bugs =
      stats.branches = 0;
  stats.add_runs(with_earlier_runs(progress_.stats));
  if (report.has_only_runs)
    stats.executions =
        stats.whole_runs + stats.endless_runs + stats.cut_runs + stats.runs_to_known_bugs;
  if (!report.result.trace) report.result.coverage = coverage_;
  report.result.first_output = first_output_;
  stats.seconds = harness_.budget().seconds();
  return report;
}

void PassRunner::begin_progress(const core::Plan& plan) {
  // Another worker's share may have had no weak order, so each makes all of the search under c11.
  const bool is_whole = plan.model.is_weak && !settings_.model().is_weak &&
                        share_.ranks == nullptr && traits_of(settings_.strategy).is_systematic;
  const auto show = [this](const core::Stats& stats) {
    if (polled_ != nullptr) polled_->enforce_effort();
    if (show_progress_) show_progress_(stats);
  };
  earlier_runs_.add_runs(progress_.stats);
  polled_ = nullptr;
  progress_ = {{}, show, is_whole ? Share{} : share_};
}

core::Stats PassRunner::with_earlier_runs(core::Stats stats) const {
  stats.add_runs(earlier_runs_);
  return stats;
}

void PassRunner::limit_effort(Machine& machine, const core::Plan& plan) {
  const std::optional<core::Effort> end = plan.deadline ? plan.deadline : settings_.limits.effort;
  machine.stop_at(end ? std::optional{*end - harness_.effort() + machine.effort()} : std::nullopt);
  polled_ = &machine;
}

std::optional<Result> PassRunner::search(Pass& pass) {
  begin_progress(pass.plan);
  StateSources sources;
  std::optional<Result> result =
      harness_.start(pass.plan.model, [&](Machine& machine, Result& result) {
        if (settings_.explains_states) progress_.visit_sample = [&] { sources.add(machine); };
        search_on(machine, pass, result);
      });
  progress_.visit_sample = nullptr;
  pass.states = progress_.stats.states;
  pass.runs = progress_.stats.executions;
  pass.strategies = progress_.strategies;
  pass.restarts = progress_.restarts;
  pass.dropped = progress_.dropped;
  if (result && !result->trace) sources.explain(*result);
  if (result && result->strategy.empty()) name_strategy(settings_.strategy, *result);
  return result;
}

void PassRunner::search_on(Machine& machine, Pass& pass, Result& result) {
  limit_effort(machine, pass.plan);
  const bool has_long_text = pass.plan.purpose == Purpose::long_text;
  // That pass repeats one that has finished, so the work before it is no reason to give up.
  Patience patience(machine, pass.plan,
                    has_long_text ? core::Effort{} : harness_.effort() - machine.effort());
  const auto goes_on = [&] {
    // Ranks must all stop at the same point, and each knows only its own effort.
    if (progress_.share.ranks != nullptr) return true;
    if (are_free_sleeps_refuted(machine) || patience.must_give_way()) return false;
    patience.stop_if_hopeless(progress_.stats);
    return true;
  };
  std::optional<Conclusion> conclusion;
  try {
    conclusion = explorer::search(machine, progress_, goes_on);
    if (!conclusion) pass.ending = Ending::out_of_work;
  } catch (const core::CalledOff&) {
    throw;
  } catch (const core::Stopped& stopped) {
    result.verdict = Verdict::incomplete;
    result.message = stopped.what();
    result.assumptions.note(Assumption::partial_search);
    if (pass.plan.deadline && dynamic_cast<const core::OutOfWork*>(&stopped) != nullptr) {
      pass.ending = Ending::out_of_work;
    } else {
      explain_incomplete(machine, with_earlier_runs(progress_.stats), result);
    }
  }
  pass.facts = facts_of(machine);
  pass.facts.is_large = !traits_of(settings_.strategy).can_prove &&
                        progress_.stats.longest_run > Counterexample::most_told_whole;
  progress_.stats.transitions = machine.steps();
  if (are_free_sleeps_refuted(machine)) pass.refuted = Assumption::untimed_sleeps;
  if (!conclusion || pass.refuted) return;
  if (has_long_text &&
      (pass.plan.expects_cycle || conclusion->bug || conclusion->bug_under_fresh_heap))
    return judge_long_text(*conclusion, pass, result);
  if (!conclusion->bug_under_fresh_heap) {
    conclude(machine, *conclusion, result);
    // A search with timed sleeps only tells again a bug that has passed this test.
    if (conclusion->bug && pass.plan.purpose != Purpose::real_sleeps)
      withdraw_if_unlucky(machine, *conclusion->bug, pass, result);
    return;
  }
  core::Model fresh = machine.model();
  fresh.heap = core::Heap::fresh;
  leave_untold(machine, *conclusion->bug_under_fresh_heap, fresh, pass, result);
}

void PassRunner::conclude(Machine& machine, const Conclusion& conclusion, Result& result) const {
  result.stats = progress_.stats;
  result.assumptions = assumptions_of_search(machine, conclusion);
  name_strategy(conclusion.strategy, result);
  if (conclusion.bug) {
    confirm(machine, *conclusion.bug, result);
  } else if (conclusion.is_complete) {
    judge_proof(machine, conclusion, result);
  } else {
    judge_runs(result);
  }
  if (progress_.stats.cut_runs > 0 && !conclusion.bug && !conclusion.is_complete)
    result.assumptions.note(Assumption::cut_runs, core::counted(progress_.stats.longest_run != 0
                                                                    ? progress_.stats.longest_run
                                                                    : settings_.limits.depth,
                                                                "step"));
  reject_unused_settings(machine, result.verdict);
}

/// Sometimes and outcomes say what can happen, so more runs than the real ones are wrong too.
bool PassRunner::are_free_sleeps_refuted(const Machine& machine) const {
  const core::Observations& observations = machine.observations();
  return machine.model().sleeps_are_free && !settings_.given.sleeps_are_free &&
         observations.has_untimed_sleep &&
         (observations.observes_sleep_length || !observations.sometimes.empty() ||
          !observations.outcomes.empty());
}

RunAllowance PassRunner::allowance_of(const core::Plan& plan) const {
  using namespace std::chrono_literals;
  const core::Limits& limits = settings_.limits;
  const core::Effort rest =
      limits.effort ? *limits.effort - harness_.effort() : core::Effort::max();
  if (plan.makes_whole_runs()) {
    // However far the passes before have overrun their shares, whole runs get some.
    const core::Effort share = limits.effort ? std::max(rest, *limits.effort / 4) : rest;
    return {std::min(plan.allowance.value_or(share), share), share};
  }
  const bool is_bounded = limits.is_bounded() || settings_.runs;
  return {is_bounded ? rest : 20s, rest,
          settings_.runs ? share_.part_of(*settings_.runs) : without_end};
}

std::optional<Result> PassRunner::make_runs(Pass& pass) {
  begin_progress(pass.plan);
  harness_.drop_machine();
  if (pass.plan.purpose == Purpose::whole_runs && share_.recruit)
    std::exchange(share_.recruit, nullptr)(allowance_of(pass.plan).all);
  std::optional<Result> result = harness_.start(
      pass.plan.model, [&](Machine& machine, Result& result) { run_on(machine, pass, result); });
  pass.runs = progress_.stats.executions;
  return result;
}

void PassRunner::run_on(Machine& machine, Pass& pass, Result& result) {
  const bool is_first = pass.plan.purpose == Purpose::first_runs;
  const core::Strategy strategy = is_first ? core::Strategy::random : core::Strategy::steered;
  const RunAllowance allowance = allowance_of(pass.plan);
  const auto sites = is_first && !settings_.accepts_runs ? nullptr : core::attach_sites(machine);
  const auto listener = is_first && settings_.is_test_case
                            ? core::attach_output(machine, first_output_.emplace())
                            : nullptr;
  FirstRuns runs{.is_large = true};
  try {
    if (is_first) runs = first_runs(machine, progress_, allowance.all);
    if (!is_first) runs.bug = steered_runs(machine, progress_, *sites, allowance);
  } catch (const core::Stopped& stopped) {
    result.message = stopped.what();
  }
  const core::Stats& stats = progress_.stats;
  progress_.stats.transitions = machine.steps();
  pass.facts = facts_of(machine);
  pass.facts.is_large = runs.is_large;
  pass.facts.has_ended_a_run = stats.whole_runs + stats.endless_runs + stats.runs_to_known_bugs > 0;
  pass.facts.longest_run = stats.longest_run;
  pass.facts.most_threads = machine.observations().most_threads;
  name_strategy(strategy, result);
  if (runs.bug) {
    leave_untold(machine, *runs.bug, machine.model(), pass, result);
    untold_->strategy = strategy;
    untold_->stats = {.transitions = stats.transitions, .executions = stats.executions};
    return;
  }
  if (sites && (!is_first || runs.is_exhaustive)) coverage_ = sites->coverage();
  result.stats = with_earlier_runs(stats);
  result.assumptions.note_if(machine.has_main() && pass.facts.most_threads == 1,
                             Assumption::no_threads);
  if (runs.is_exhaustive) return judge_only_run(result);
  const bool is_cut = !result.message.empty();
  if (pass.plan.purpose == Purpose::whole_runs || is_cut) return judge_runs_without_proof(result);
  judge_runs(result);
  if (is_first) result.verdict = Verdict::no_bug_found;
  if (!is_first) reject_unused_settings(machine, result.verdict);
}

std::optional<Result> PassRunner::sample(Pass& pass) {
  constexpr std::uint64_t short_runs = 1500;
  const bool is_audit = pass.plan.purpose == Purpose::audit;
  std::optional<Result> result = harness_.resume([&](Machine& machine, Result& result) {
    limit_effort(machine, pass.plan);
    const auto sites = is_audit && settings_.accepts_runs ? core::attach_sites(machine) : nullptr;
    const std::optional<Counterexample> bug =
        audit(machine, pass.plan.model, is_audit ? settings_.audit_runs : short_runs, progress_);
    result.verdict = Verdict::no_bug_found;
    if (sites && !bug) coverage_ = sites->coverage();
    if (bug) leave_untold(machine, *bug, machine.model(), pass, result);
    if (!is_audit && are_free_sleeps_refuted(machine)) pass.refuted = Assumption::untimed_sleeps;
  });
  pass.runs = progress_.stats.audit_runs;
  return result;
}

/// No proof has gone before on this machine, so a few whole runs first show the program's size.
std::optional<Result> PassRunner::sample_unoptimised(Pass& pass) {
  constexpr std::uint64_t usual_runs = 28;
  constexpr std::uint64_t runs_of_a_test = 4;
  constexpr std::uint64_t work_for_racing_words = 40'000;
  constexpr std::uint64_t work_for_rare_orders = 4'000;
  const std::uint64_t runs =
      settings_.audit_runs.value_or(settings_.has_brief_audit ? runs_of_a_test : usual_runs);
  begin_progress(pass.plan);
  std::optional<Result> result =
      harness_.start(pass.plan.model, [&](Machine& machine, Result& result) {
        result.verdict = Verdict::no_bug_found;
        machine.stop_at(*pass.plan.allowance);
        FirstRuns first;
        try {
          first = first_runs(machine, progress_, *pass.plan.allowance);
          const bool is_small = !first.is_large && !first.is_exhaustive;
          // Only a search of states learns which plain accesses must be steps of their own. It also
          // tries the rare orders in which a local, which the optimiser keeps in a register, is
          // left unwritten.
          if (!first.bug && is_small) {
            const std::uint64_t work =
                settings_.explores_races ? work_for_racing_words : work_for_rare_orders;
            Progress unshown;
            const auto found = states_search(machine, unshown)->advance(machine.work() + work);
            if (found && found->bug && !found->bug->cycle_start)
              first.bug = with_pauses(machine, *found).bug;
          }
          if (!first.bug && is_small) first.bug = audit(machine, pass.plan.model, runs, progress_);
        } catch (const core::OutOfWork&) {  // NOLINT(bugprone-empty-catch): the runs so far will do
        }
        result.message = "no bug in the runs of the unoptimised build";
        // Cycles are the proof's business, and the optimiser cannot remove one.
        if (!first.bug || first.bug->cycle_start) return;
        if (!is_bug(first.bug->verdict)) throw core::Error("a run cannot be followed to its end");
        leave_untold(machine, *first.bug, machine.model(), pass, result);
        if (first.is_large) untold_->strategy = core::Strategy::random;
      });
  pass.runs = progress_.stats.executions + progress_.stats.audit_runs;
  return result;
}

std::optional<Result> PassRunner::look_for_spin(Pass& pass) {
  begin_progress(pass.plan);
  harness_.drop_machine();
  std::optional<Result> result =
      harness_.start(pass.plan.model, [&](Machine& machine, Result& result) {
        result.verdict = Verdict::no_bug_found;
        name_strategy(core::Strategy::random, result);
        const auto race = race_behind_long_step(machine, progress_, *pass.plan.allowance);
        if (!race) return;
        machine.budget().lift();
        confirm(machine, *race, result);
      });
  pass.runs = progress_.stats.executions;
  return result;
}

void PassRunner::leave_untold(Machine& machine, const Counterexample& bug, const core::Model& model,
                              Pass& pass, Result& result) {
  untold_ = {bug, machine.shared_words()};
  pass.untold_bug = model;
  result.verdict = bug.verdict;
}

std::optional<Result> PassRunner::tell_story(Pass& pass) {
  // The schedule was found under this model, so every part of it counts as used.
  pass.facts.has_untimed_sleep = pass.plan.model.sleeps_are_free;
  pass.facts.has_looked_ahead = pass.plan.model.looks_ahead();
  pass.facts.has_hidden_counters = pass.plan.model.freezes_counters;
  pass.facts.has_hidden_clock = pass.plan.model.hides_clock;
  polled_ = nullptr;
  return harness_.start(pass.plan.model, [&](Machine& machine, Result& result) {
    result.strategy = "audit";
    if (untold_->strategy) {
      name_strategy(*untold_->strategy, result);
      earlier_runs_.add_runs(std::exchange(progress_.stats, untold_->stats));
    }
    machine.fix_shared_words(untold_->shared_words);
    const std::optional<Counterexample> shorter =
        untold_->strategy ? std::nullopt : shorter_way_to(untold_->bug.verdict, machine);
    machine.budget().lift();
    const Counterexample& bug = shorter ? *shorter : untold_->bug;
    confirm(machine, shorter || untold_->strategy ? shrink(machine, bug) : bug, result);
  });
}

}  // namespace rouse::explorer
