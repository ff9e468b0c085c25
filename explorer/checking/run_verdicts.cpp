#include "explorer/checking/run_verdicts.hpp"

#include "core/base/budget.hpp"
#include "core/base/text.hpp"

namespace rouse::explorer {
namespace {

using core::Assumption;
using core::counted;

bool has_runs_that_count(const core::Stats& stats) {
  return stats.whole_runs + stats.endless_runs + stats.runs_to_known_bugs > 0;
}

void note_runs(core::Result& result) {
  result.assumptions.note(Assumption::partial_search);
  result.assumptions.note_if(result.stats.endless_runs > 0, Assumption::endless_runs);
}

void advise_on_unended_runs(core::Result& result) {
  const core::Limits& limits = result.settings.limits;
  const std::string option = limits.depth_cuts_runs ? "raise --depth-limit"
                             : limits.effort        ? "raise --budget"
                             : limits.seconds > 0   ? "raise --time-limit"
                                                    : "pass --time-limit 1h";
  result.explanation.push_back(
      {core::ReasonKind::options,
       "If the program is only long, " + option +
           " or give it less to do. If it should have ended by now, look for a loop that waits "
           "for something that never comes, and that counts as it waits."});
}

/// "no bug in 12 whole runs of up to 2,000 steps", or why there is nothing of the kind to say.
std::string what_runs_showed(const core::Stats& stats) {
  const std::string length =
      stats.longest_run > 0 ? " of up to " + counted(stats.longest_run, "step") : "";
  std::vector<std::string> parts;
  if (stats.whole_runs > 0) parts.push_back(counted(stats.whole_runs, "whole run") + length);
  if (stats.endless_runs > 0)
    parts.push_back(counted(stats.endless_runs, "run") + " without an end");
  if (stats.runs_to_known_bugs > 0)
    parts.push_back(counted(stats.runs_to_known_bugs, "run") + " that a finding ended");
  if (parts.empty())
    return stats.longest_run > 0 ? "no run ended within " + counted(stats.longest_run, "step")
                                 : "no run ended";
  if (stats.branches > 0)
    parts.push_back(counted(stats.branches, "short run") + " from checkpoints");
  return "no bug in " + core::in_prose(parts, "or");
}

std::string tell_runs(core::Result& result) {
  return result.runs_told = what_runs_showed(result.stats);
}

}  // namespace

void judge_runs(core::Result& result) {
  note_runs(result);
  if (result.stats.cut_runs > 0 && !has_runs_that_count(result.stats)) {
    result.verdict = Verdict::incomplete;
    result.message = tell_runs(result);
    return advise_on_unended_runs(result);
  }
  result.verdict = Verdict::no_bug_found;
  result.message = "none in the runs that were tried, which is no proof";
}

void judge_runs_without_proof(core::Result& result) {
  note_runs(result);
  result.verdict = Verdict::incomplete;
  result.message =
      (result.message.empty() ? "the program is too large for a proof" : result.message) + "; " +
      tell_runs(result);
  if (!has_runs_that_count(result.stats)) return advise_on_unended_runs(result);
  result.explanation.push_back(
      {core::ReasonKind::width,
       "For a proof, give it fewer threads, rounds or items: two of each show most bugs."});
  result.explanation.push_back(
      {core::ReasonKind::options,
       "To let runs like these pass, use rouse test; --budget says how many it makes."});
}

void judge_only_run(core::Result& result) {
  result.verdict = Verdict::ok;
  result.message = "no bug in its one run, which has no other thread and no choice to make";
}

void recount_runs(core::Result& result) {
  if (result.runs_told.empty()) return;
  const std::string before = std::exchange(result.runs_told, what_runs_showed(result.stats));
  core::replace_all(result.message, before, result.runs_told);
}

void accept_runs(core::Result& result) {
  if (result.verdict != Verdict::incomplete || !has_runs_that_count(result.stats) ||
      core::Budget::interrupted())
    return;
  note_runs(result);
  result.verdict = Verdict::no_bug_found;
  result.message = tell_runs(result) + "; that is no proof";
  result.explanation.clear();
}

}  // namespace rouse::explorer
