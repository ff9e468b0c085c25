#include "explorer/checking/check.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "explorer/checking/coverage.hpp"
#include "explorer/checking/verdicts.hpp"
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

/// A pointer to a freed block looks valid once its address is handed out again. A heap that reuses
/// nothing shows such a pointer, but it splits states and hides ABA bugs, so it is only sampled.
bool fresh_heap_shows_bug(const core::Program& program, const core::Settings& fresh,
                          std::uint64_t work_of_proof) {
  constexpr std::uint64_t least_work = 20'000;
  constexpr std::uint64_t most_work = 500'000;
  bool shows_bug = false;
  with_machine(program, fresh, [&](Machine& machine, Result& /*result*/) {
    Progress progress;
    const std::optional<Conclusion> conclusion =
        random_search(machine, progress, without_end)
            ->advance(std::clamp(work_of_proof / 8, least_work, most_work));
    shows_bug =
        conclusion && conclusion->bug && conclusion->bug->verdict == Verdict::use_after_free;
  });
  return shows_bug;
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
  std::optional<std::uint64_t> work_with_frees;
  Result checked = with_machine(program, settings, [&](Machine& machine, Result& result) {
    const Conclusion conclusion = search(machine, progress);
    result.stats.transitions = machine.steps();
    result.not_covered = gaps(machine, conclusion);
    answered_by = conclusion.strategy;
    if (machine.has_seen_free()) work_with_frees = machine.work();
    if (conclusion.bug) {
      confirm(machine, *conclusion.bug, result);
    } else {
      judge_search(machine, conclusion, result);
    }
    reject_unused_settings(machine, result.verdict);
  });
  if (checked.verdict == Verdict::ok && work_with_frees && settings.reuses_heap &&
      settings.strategy == core::Strategy::automatic) {
    core::Settings fresh = settings;
    fresh.reuses_heap = false;
    if (fresh_heap_shows_bug(program, fresh, *work_with_frees))
      return check(program, fresh, show_progress);
  }
  progress.stats.seconds = checked.stats.seconds;
  progress.stats.transitions = checked.stats.transitions;
  checked.stats = progress.stats;
  share = progress.share;
  name_strategy(answered_by, checked);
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
