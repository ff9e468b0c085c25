#include "explorer/replay/replay.hpp"

#include "core/base/text.hpp"
#include "core/machine/caveats.hpp"
#include "explorer/checking/verdicts.hpp"
#include "explorer/replay/migration.hpp"
#include "explorer/replay/rerun.hpp"

namespace rouse::explorer {
namespace {

using core::Replay;
using core::Result;

std::optional<Obstacle> follow(Rerun& rerun, const core::Machine& machine,
                               const core::Trace& trace) {
  if (trace.needs_no_preemption) rerun.mark_calm();
  if (trace.setup) rerun.take(*trace.setup);
  for (std::size_t i = 0; i < trace.steps.size() && !machine.failure(); ++i) {
    const core::Step& step = trace.steps[i];
    if (i == trace.cycle_start) rerun.begin_cycle();
    if (i == trace.turning_point) rerun.mark_turning_point();
    if (const auto reason = step.untold.empty() ? std::nullopt : rerun.take_untold(step.untold))
      return Obstacle{i, *reason};
    const auto take = [&](const std::string& thread, core::Turn turn) {
      turn.move.thread = rerun.story().find_thread(thread);
      return turn.move.thread == core::no_thread ? "there is no thread '" + thread + "'"
                                                 : rerun.take(turn);
    };
    if (const auto reason = step.turn ? take(step.thread, *step.turn) : std::nullopt) {
      return Obstacle{
          i, machine.is_running() || machine.failure() ? *reason : "the program has already ended"};
    }
    // A quiet move that is no longer possible is no loss; a later step that needs it will say so.
    for (const core::QuietTurn& quiet : step.then) take(quiet.thread, quiet.turn);
  }
  return std::nullopt;
}

/// The first step that begins with another kind of operation than it did. From there on the
/// schedule makes a different run, whose lack of a bug says nothing.
std::optional<Obstacle> first_difference(const core::Trace& saved, const core::Trace& now) {
  for (std::size_t i = 0; i < std::min(saved.steps.size(), now.steps.size()); ++i) {
    const core::Step& was = saved.steps[i];
    const core::Step& is = now.steps[i];
    if (!was.turn || was.thread != is.thread) break;
    if (was.events.empty() || is.events.empty() || was.events.front().op == core::Operation::fail)
      continue;
    if (was.events.front().op != is.events.front().op) {
      return Obstacle{i, is.thread + " does '" + is.events.front().op.name() + "' where it did '" +
                             was.events.front().op.name() + "'"};
    }
  }
  return std::nullopt;
}

std::string changed_files(const core::Trace& saved) {
  std::vector<std::string> changed;
  for (const auto& [path, fingerprint] : saved.files) {
    if (core::fingerprint_now(path) != fingerprint) changed.push_back(path);
  }
  return changed.empty()
             ? ""
             : core::in_prose(changed) + ", which the run read, changed after the trace was saved";
}

/// Takes the saved moves as they are. Sets the result, and returns what stood in the way.
std::optional<Obstacle> take_saved_moves(core::Machine& machine, const Result& saved,
                                         Result& result) {
  Rerun rerun(machine, true, saved.verdict);
  const std::optional<Obstacle> obstacle = follow(rerun, machine, *saved.trace);
  const std::optional<Obstacle> difference = first_difference(*saved.trace, rerun.story().trace());
  rerun.conclude(result);
  return difference ? difference : obstacle;
}

/// The moves of an older edition mean nothing by themselves. Those of this one come first, and
/// migration can then only rescue the saved bug: in changed code, another run's lack of a bug would
/// say nothing about the saved one.
std::optional<Obstacle> run_again(core::Machine& machine, const Result& saved, Result& result) {
  // The steps that a long trace does not tell have no events to go by.
  if (saved.trace->has_gaps()) return take_saved_moves(machine, saved, result);
  const bool is_current = saved.settings.edition.is_current();
  std::optional<Obstacle> obstacle;
  if (is_current) {
    obstacle = take_saved_moves(machine, saved, result);
    if (!obstacle || result.verdict != Verdict::no_bug_found) return obstacle;
  }
  GuidedRun migrated = migrate(machine, saved);
  if (is_current && migrated.cost != 0) return obstacle;
  result = std::move(migrated.result);
  return migrated.obstacle;
}

}  // namespace

Result replay(const core::Program& program, const Result& saved) {
  const core::Trace& trace = *saved.trace;
  prepare_for(program, trace, saved.settings.edition);
  return with_machine(program, saved.settings, [&](core::Machine& machine, Result& result) {
    machine.remember_steps(false);
    machine.fix_shared_words(trace.racing);
    std::optional<Obstacle> obstacle = run_again(machine, saved, result);
    result.stats.executions = 1;
    result.stats.transitions = trace.length();
    if (result.verdict == Verdict::error) return;
    const std::string changes = changed_files(trace);
    if (is_bug(result.verdict)) {
      if (!changes.empty()) result.explanation.push_back({core::ReasonKind::fact, changes + "."});
      const bool is_same = result.verdict == saved.verdict;
      result.trace->shortest = trace.shortest && is_same;
      result.replay = {is_same ? Replay::Status::same_bug : Replay::Status::other_bug};
      return;
    }
    if (!changes.empty()) obstacle = {obstacle ? obstacle->step : 0, changes};
    if (obstacle) {
      result.replay = {Replay::Status::does_not_apply, obstacle->step};
      throw core::Error("the schedule no longer applies: at step " +
                        std::to_string(obstacle->step + 1) + ", " + obstacle->reason);
    }
    result.replay = {Replay::Status::gone};
    result.message =
        std::string(is_bug(saved.verdict) ? "the bug is gone from" : "there is no bug in") +
        " the saved schedule; `rouse check` tries the others";
  });
}

}  // namespace rouse::explorer
