#include "explorer/rerun.hpp"

#include <algorithm>

#include "explorer/diagnosis.hpp"
#include "explorer/liveness/liveness.hpp"

namespace rouse::explorer {
namespace {

/// Decides as a turn says, and writes down what was really decided.
class Script : public core::Chooser {
 public:
  Script(const core::Turn& turn, bool follows_pauses)
      : turn_(turn), follows_pauses_(follows_pauses), taken_{turn.move, {}} {}

  std::uint32_t choose(std::uint32_t count) override {
    const std::size_t at = taken_.choices.size();
    const std::uint32_t choice = at < turn_.choices.size() ? turn_.choices[at] : 0;
    fits_ = fits_ && choice < count;
    return taken_.choices.emplace_back(choice < count ? choice : 0);
  }

  bool pause(bool advised) override {
    const std::uint32_t point = points_++;
    const bool pauses =
        follows_pauses_ ? std::count(turn_.pauses.begin(), turn_.pauses.end(), point) > 0 : advised;
    if (pauses) taken_.pauses.push_back(point);
    return pauses;
  }

  [[nodiscard]] bool fits() const { return fits_; }
  [[nodiscard]] const core::Turn& taken() const { return taken_; }

 private:
  const core::Turn& turn_;
  bool follows_pauses_;
  core::Turn taken_;
  std::uint32_t points_ = 0;
  bool fits_ = true;
};

/// The state without what a search would not have stored.
core::State comparable(core::State state) {
  state.globals.clock = 0;
  state.threads.resize(core::max_threads);
  for (core::Thread& thread : state.threads) thread.exposed = 0;
  return state;
}

}  // namespace

Rerun::Rerun(core::Machine& machine, bool follows_pauses, Verdict expected)
    : machine_(machine), follows_pauses_(follows_pauses) {
  machine.kernel().objects().read_clock();
  machine.reset();
  narrator_.emplace(machine.kernel(),
                    expected == Verdict::data_race || expected == Verdict::use_after_free);
}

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
  std::vector<core::ThreadId> ids;
  for (const core::Standing& standing : trace.ending) ids.push_back(find_thread(standing.thread));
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
  for (std::size_t i = 0; i < ids.size(); ++i) {
    if (!starving[ids[i]]) trace.ending[i].eventually.clear();
  }
  return verdict;
}

}  // namespace rouse::explorer
