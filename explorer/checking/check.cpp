#include "explorer/checking/check.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "explorer/checking/audit.hpp"
#include "explorer/checking/coverage.hpp"
#include "explorer/checking/verdicts.hpp"
#include "explorer/runs/shrink.hpp"
#include "explorer/strategies/steps.hpp"

namespace rouse::explorer {
namespace {

using core::Machine;
using core::Result;

void judge_search(const Machine& machine, const Conclusion& conclusion, Result& result) {
  if (!conclusion.is_complete) {
    result.verdict = Verdict::no_bug_found;
    result.message = "none in the runs that were tried, which is no proof";
    return;
  }
  std::vector<std::string> unreached;
  for (const auto& [text, has_held] : machine.findings().sometimes) {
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

/// Tells the audit's bug, by a shorter way to it if a search under the same settings soon finds
/// one.
Result tell_audited(const core::Program& program, const core::Settings& varied,
                    const Counterexample& bug) {
  constexpr std::uint64_t work_for_shorter = 300'000;
  return with_machine(program, varied, [&](Machine& machine, Result& result) {
    Progress unshown;
    std::optional<Counterexample> shorter;
    try {
      for (const auto& search :
           {states_search(machine, unshown), random_search(machine, unshown, without_end)}) {
        const auto found =
            shorter ? std::nullopt : search->advance(machine.work() + work_for_shorter);
        if (found && found->bug && found->bug->verdict == bug.verdict)
          shorter = with_pauses(machine, *found).bug;
      }
    } catch (const core::Stopped&) {  // NOLINT(bugprone-empty-catch): the audit's own run will do
    }
    machine.budget().lift();
    confirm(machine, shorter ? shrink(machine, *shorter) : bug, result);
  });
}

}  // namespace

Result check(const core::Program& program, const core::Settings& settings,
             const ShowProgress& show_progress) {
  Share whole;
  return check(program, settings, show_progress, whole);
}

Result check(const core::Program& program, const core::Settings& settings,
             const ShowProgress& show_progress, Share& share) {
  Progress progress{{}, show_progress, share};
  core::Strategy answered_by = settings.strategy;
  core::Settings varied = settings;
  std::optional<Counterexample> audited;
  Result checked = with_machine(program, varied, [&](Machine& machine, Result& result) {
    const Conclusion conclusion = search(machine, progress);
    result.stats.transitions = machine.steps();
    result.not_covered = gaps(machine, conclusion);
    answered_by = conclusion.strategy;
    if (conclusion.bug) {
      confirm(machine, *conclusion.bug, result);
    } else {
      judge_search(machine, conclusion, result);
    }
    reject_unused_settings(machine, result.verdict);
    if (result.verdict != Verdict::ok || settings.strategy != core::Strategy::automatic) return;
    result.outcomes = machine.findings().outcomes;
    audited = audit(machine, varied, progress);
  });
  if (audited) {
    varied.limits.seconds_spent += checked.stats.seconds;
    const core::Stats proof = checked.stats;
    checked = tell_audited(program, varied, *audited);
    checked.settings.limits = settings.limits;
    checked.stats.seconds += proof.seconds;
    checked.stats.transitions = proof.transitions;
  }
  progress.stats.seconds = checked.stats.seconds;
  progress.stats.transitions = checked.stats.transitions;
  checked.stats = progress.stats;
  share = progress.share;
  name_strategy(answered_by, checked);
  if (audited) checked.strategy = "audit";
  return checked;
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
