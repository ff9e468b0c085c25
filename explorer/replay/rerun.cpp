#include "explorer/replay/rerun.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/machine/instruments/hiding.hpp"
#include "explorer/diagnosis/diagnosis.hpp"
#include "explorer/liveness/liveness.hpp"
#include "explorer/liveness/release.hpp"
#include "explorer/replay/hidden_cycle.hpp"

namespace rouse::explorer {

using core::Script;

namespace {

/// In a livelock no thread is singled out, and each goes round for ever.
void drop_stacks_of_others(core::Trace& trace, Verdict verdict) {
  const bool names_some = std::ranges::any_of(trace.ending, &core::ThreadStatus::is_stuck);
  if (!names_some && verdict != Verdict::deadlock) return;
  for (const core::ThreadStatus& status : trace.ending) {
    if (names_some ? status.is_stuck : status.op != core::Operation::run) continue;
    std::erase_if(trace.stacks,
                  [&](const core::CallStack& stack) { return stack.thread == status.thread; });
  }
}

}  // namespace

Rerun::Rerun(core::Machine& machine, bool follows_pauses, Verdict expected)
    : machine_(machine), follows_pauses_(follows_pauses) {
  machine.keep_time(true);
  machine.show_values(true);
  machine.use_locksets(!follows_pauses);
  machine.reset();
  story_ = core::attach_story(machine, expected);
}

Rerun::~Rerun() {
  machine_.keep_time(false);
  machine_.show_values(false);
  machine_.use_locksets(true);
}

std::optional<std::string> Rerun::take(const core::Turn& turn) {
  if (std::optional<std::string> reason = obstacle_to(turn.move)) return reason;
  const std::string name = story_->thread_name(turn.move.thread);
  Script script(turn, follows_pauses_);
  take(script, script.taken());
  if (!script.fits()) return name + " does not have the choice that it had";
  return std::nullopt;
}

std::optional<std::string> Rerun::take_untold(const core::PackedTurns& turns) {
  stem_.reset();
  story_->begin_gap();
  machine_.set_direct(!machine_.needs_snapshots());
  core::PackedTurns::Reader reader(turns);
  std::optional<std::string> reason;
  core::ThreadId last = 0;
  for (const core::Turn* turn = nullptr; !machine_.failure() && (turn = reader.next());) {
    machine_.budget().enforce();
    if ((reason = obstacle_to(turn->move))) break;
    last = turn->move.thread;
    Script script(*turn, follows_pauses_);
    machine_.take(turn->move, script);
  }
  machine_.set_direct(false);
  story_->end_gap(turns, last);
  return reason;
}

std::optional<std::string> Rerun::obstacle_to(core::Move move) {
  if (move.kind == core::MoveKind::run && move.thread < machine_.thread_count() &&
      machine_.is_running() && machine_.can_run(move.thread))
    return std::nullopt;
  std::vector<core::Move> moves;
  machine_.list_moves(moves, true);
  if (std::find(moves.begin(), moves.end(), move) != moves.end()) return std::nullopt;
  const std::string& name = story_->thread_name(move.thread);
  if (move.kind == core::MoveKind::run) return name + " cannot run";
  const bool is_spurious = move.kind == core::MoveKind::spurious_wakeup;
  return name + (is_spurious ? " cannot wake spuriously" : " cannot time out");
}

void Rerun::take(core::Chooser& chooser, const core::Turn& record) {
  story_->begin_move(record.move);
  machine_.take(record.move, chooser);
  story_->end_move(record);
  if (cycle_state_ || stem_) (cycle_state_ ? cycle_ : *stem_).push_back(record);
}

void Rerun::begin_cycle() {
  cycle_.clear();
  machine_.keep(cycle_state_.emplace());
  cycle_start_ = story_->keep_next_step();
}

void Rerun::conclude(core::Result& result) {
  core::Trace trace = story_->trace();
  trace.turning_point = turning_point_;
  trace.needs_no_preemption = needs_no_preemption_;
  std::vector<core::Move> moves;
  machine_.list_moves(moves, false);
  if (machine_.failure()) {
    result.verdict = *machine_.failure();
    result.message = story_->failure_message();
    result.failed_check = story_->failed_check();
    const core::Location& place = story_->failure_location();
    result.location = place;
    if (result.verdict == Verdict::error && !place.file.empty()) {
      result.message = place.file + ":" + std::to_string(place.line) + ": " + result.message;
    }
  } else {
    result.verdict =
        machine_.is_deadlock(moves) ? Verdict::deadlock : judge_cycle(trace, result.assumptions);
  }
  if (!is_bug(result.verdict)) return;
  drop_stacks_of_others(trace, result.verdict);
  if (!trace.cycle_start) trace.mark = machine_.mark_of_bug();
  result.trace = std::move(trace);
  diagnose(result);
}

Verdict Rerun::judge_cycle(core::Trace& trace, core::Ledger& assumptions) {
  if (!machine_.is_running() || !cycle_state_) return Verdict::no_bug_found;
  story_.reset();
  const Closure closure = close_cycle(machine_, *cycle_state_, stem_, cycle_);
  if (closure == Closure::none) return Verdict::no_bug_found;
  if (closure == Closure::unfinished) {
    if (!trusts_cycle_) throw core::Stopped("the time ran out before the cycle had closed");
    assumptions.note(core::Assumption::cut_search,
                     "the story's cycle was not followed until it closed");
  }
  std::vector<core::StepFacts> steps;
  for (const core::Turn& turn : cycle_) {
    Script script(turn, true);
    steps.push_back(core::take_with_facts(machine_, turn.move, script));
  }
  core::ThreadSet starving;
  Verdict verdict = explorer::judge_cycle(steps, machine_.settings().fairness, starving);
  if (verdict == Verdict::ok) return Verdict::no_bug_found;

  trace.cycle_start = cycle_start_;
  trace.cycle_grows = closure != Closure::exact;
  if (verdict == Verdict::starvation &&
      (machine_.observations().is_endless || !machine_.observations().has_eventually)) {
    machine_.keep_time(false);
    machine_.remember_steps(true);
    if (const core::ThreadSet lost = stuck_for_good(machine_, starving);
        lost.any() && !core::hidden_values_of(machine_).are_refuted) {
      verdict = Verdict::deadlock;
      starving = lost;
    }
  }
  for (core::ThreadStatus& status : trace.ending) {
    status.is_stuck = starving[status.id];
    if (!status.is_stuck) status.eventually.clear();
  }
  return verdict;
}

}  // namespace rouse::explorer
