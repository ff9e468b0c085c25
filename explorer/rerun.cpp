#include "explorer/rerun.hpp"

#include <algorithm>

#include "explorer/diagnosis/diagnosis.hpp"
#include "explorer/liveness/liveness.hpp"

namespace rouse::explorer {

using core::Script;

core::State comparable(core::State state) {
  state.globals.clock = 0;
  state.threads.resize(core::max_threads);
  for (core::Thread& thread : state.threads) thread.exposed = 0;
  return state;
}

void mark_racing(core::Machine& machine, const core::Trace& trace) {
  core::Process& process = machine.kernel().process();
  for (const core::Address address : trace.racing) {
    process.add_racing(core::layout::arena.contains(address)
                           ? address
                           : address + process.program().images.front().bias);
  }
}

Rerun::Rerun(core::Machine& machine, bool follows_pauses, Verdict expected)
    : machine_(machine), follows_pauses_(follows_pauses) {
  machine.kernel().objects().keep_time(true);
  machine.reset();
  narrator_.emplace(machine.kernel(),
                    expected == Verdict::data_race || expected == Verdict::use_after_free);
}

Rerun::~Rerun() { machine_.kernel().objects().keep_time(false); }

core::ThreadId Rerun::find_thread(const std::string& name) const {
  return narrator_->names().find_thread(name);
}

std::optional<std::string> Rerun::take(const core::Turn& turn) {
  std::vector<core::Move> moves;
  machine_.list_moves(moves, true);
  const std::string name = narrator_->names().thread(turn.move.thread);
  if (std::find(moves.begin(), moves.end(), turn.move) == moves.end()) {
    if (turn.move.kind == core::MoveKind::run) return name + " cannot run";
    const bool is_spurious = turn.move.kind == core::MoveKind::spurious_wakeup;
    return name + (is_spurious ? " cannot wake spuriously" : " cannot time out");
  }
  Script script(turn, follows_pauses_);
  narrator_->begin_move(turn.move);
  machine_.take(turn.move, script);
  narrator_->end_move(script.taken());
  if (cycle_state_) cycle_.push_back(script.taken());
  if (!script.fits()) return name + " does not have the choice that it had";
  return std::nullopt;
}

void Rerun::begin_cycle() {
  cycle_state_ = comparable(machine_.kernel().state());
  cycle_start_ = narrator_->keep_next_step();
}

void Rerun::conclude(core::Result& result) {
  core::Trace trace = narrator_->trace();
  std::vector<core::Move> moves;
  machine_.list_moves(moves, false);
  if (machine_.failure()) {
    result.verdict = machine_.failure()->verdict;
    result.message = narrator_->failure_message();
    const core::Location& place = narrator_->failure_location();
    result.location = place;
    if (result.verdict == Verdict::error && !place.file.empty()) {
      result.message = place.file + ":" + std::to_string(place.line) + ": " + result.message;
    }
  } else {
    result.verdict = machine_.is_deadlock(moves) ? Verdict::deadlock : judge_cycle(trace);
  }
  if (!is_bug(result.verdict)) return;
  result.trace = std::move(trace);
  diagnose(result);
}

Verdict Rerun::judge_cycle(core::Trace& trace) {
  if (!machine_.is_running() || cycle_state_ != comparable(machine_.kernel().state())) {
    return Verdict::no_bug_found;
  }
  narrator_.reset();
  std::vector<core::StepFacts> steps;
  for (const core::Turn& turn : cycle_) {
    Script script(turn, true);
    steps.push_back(machine_.take_with_facts(turn.move, script));
  }
  core::ThreadSet starving;
  const Verdict verdict = explorer::judge_cycle(steps, machine_.settings().fairness, starving);
  if (verdict == Verdict::ok) return Verdict::no_bug_found;

  trace.cycle_start = cycle_start_;
  for (core::Standing& standing : trace.ending) {
    if (!starving[standing.id]) standing.eventually.clear();
  }
  return verdict;
}

}  // namespace rouse::explorer
