#include "explorer/runs/runner.hpp"

#include <algorithm>

#include "core/machine/instruments/watches.hpp"
#include "core/machine/script.hpp"
#include "explorer/liveness/liveness.hpp"

namespace rouse::explorer {

using core::Move;
using core::MoveKind;

namespace {

constexpr std::size_t most_steps_of_direct_cycle = 1024;

/// Such steps may come back to the same state but for the time, and yet go another way later.
bool depends_on_time(const std::vector<core::StepFacts>& steps) {
  return std::ranges::any_of(steps, &core::StepFacts::reads_clock) &&
         std::ranges::any_of(steps, &core::StepFacts::time_passes);
}

}  // namespace

bool Runner::needs_clocks() const {
  const core::Observations& observations = machine_.observations();
  // Time and relaxed atomics can put accesses in an order without synchronising them.
  return keeps_clocks_ || is_direct_ || machine_.has_suspects() || observations.uses_time ||
         observations.has_relaxed;
}

bool Runner::would_go_direct() const {
  // A real run of a fiber under page protection costs about forty direct ones, so memoisation pays
  // only if nearly all steps repeat.
  constexpr std::uint64_t to_warm_up = 5000;
  constexpr std::uint64_t steps_per_real_run = 16;
  return !is_direct_ && !keeps_snapshots_ && !machine_.needs_snapshots() &&
         real_runs_ > to_warm_up + steps_ / steps_per_real_run;
}

void Runner::choose_mode() {
  if (std::exchange(tries_snapshots_, false)) is_direct_ = false;
  is_direct_ =
      (is_direct_ || would_go_direct()) && !keeps_snapshots_ && !machine_.needs_snapshots();
  wants_clocks_ = needs_clocks();
}

void Runner::begin_again() {
  machine_.budget().enforce();
  clocks_.reset();
  machine_.reset(is_direct_);
  generation_ = machine_.generation();
  schedule_.clear();
  if (!prefix_.empty()) prefix_ = {};
  steps_of_run_ = 0;
  is_deadlock_ = false;
  if (wants_clocks_ || is_direct_) clocks_ = core::attach_clocks(machine_);
}

Runner::Position Runner::keep() {
  Position position{{}, clocks_ ? clocks_->save() : nullptr, steps_of_run_, prefix_, schedule_};
  machine_.keep(position.state);
  return position;
}

void Runner::go_to(const Position& position) {
  machine_.budget().enforce();
  machine_.restore(position.state);
  if (position.clocks) clocks_->restore(*position.clocks);
  generation_ = machine_.generation();
  steps_of_run_ = position.steps;
  prefix_ = position.prefix;
  schedule_ = position.schedule;
  is_deadlock_ = false;
}

void Runner::go_back(std::size_t steps, const core::Checkpoint& state) {
  machine_.budget().enforce();
  machine_.restore(state);
  schedule_.resize(steps);
  steps_of_run_ = steps;
  is_deadlock_ = false;
}

const std::vector<Move>& Runner::moves(bool stalled) {
  machine_.list_moves(moves_, stalled);
  is_deadlock_ = machine_.is_deadlock(moves_);
  if (is_deadlock_) moves_.clear();
  return moves_;
}

void Runner::take(Move move) {
  const std::uint64_t before = machine_.real_runs();
  begin_turn(move);
  machine_.take(move, *this);
  ++steps_;
  real_runs_ += machine_.real_runs() - before;
}

void Runner::follow(const core::Turn& turn) {
  begin_turn(turn.move);
  core::Script script(turn, true);
  machine_.take(turn.move, script);
  if (is_recording()) schedule_.back() = script.taken();
}

inline void Runner::begin_turn(Move move) {
  ++steps_of_run_;
  if (!is_recording()) return;
  if (recording_ == Recording::packed && schedule_.size() >= Counterexample::most_told_whole) {
    for (const core::Turn& turn : schedule_) prefix_.push_back(turn);
    schedule_.clear();
  }
  schedule_.push_back({move, {}});
  pause_points_ = 0;
}

std::uint32_t Runner::choose(std::uint32_t count) {
  const std::uint32_t choice = choose_(count);
  if (is_recording()) schedule_.back().choices.push_back(choice);
  return choice;
}

bool Runner::delays() {
  if (allows_delays_) {
    const bool delays = choose(2) == 1;
    has_delayed_ = has_delayed_ || delays;
    return delays;
  }
  if (is_recording()) schedule_.back().choices.push_back(0);
  return false;
}

bool Runner::strikes() {
  const bool strikes = choose_(odds_of_faults_) == 1;
  if (is_recording()) schedule_.back().choices.push_back(strikes ? 1 : 0);
  return strikes;
}

bool Runner::waits_anew() {
  if (waits_anew_ && is_recording()) schedule_.back().choices.push_back(1);
  return std::exchange(waits_anew_, false);
}

bool Runner::pause(bool advised) {
  const bool pauses = advised || pauses_everywhere_;
  if (pauses && is_recording()) schedule_.back().pauses.push_back(pause_points_);
  ++pause_points_;
  return pauses;
}

std::optional<Counterexample> Runner::bug() const {
  return is_outdated() ? std::nullopt : ending();
}

std::optional<Counterexample> Runner::ending() const {
  if (!is_deadlock_ && !machine_.failure()) return std::nullopt;
  return Counterexample{is_deadlock_ ? Verdict::deadlock : *machine_.failure(),
                        schedule_,
                        std::nullopt,
                        false,
                        true,
                        prefix_};
}

bool Runner::is_spoiled() const {
  return (is_direct_ && machine_.needs_snapshots()) ||
         (machine_.has_raced() && machine_.settings().explores_races && is_outdated());
}

/// The threads take turns in order, which is as fair as a schedule can be.
std::optional<Move> Runner::next_of_cycle(int last, bool follows_time) {
  machine_.list_moves(moves_, false);
  if (!follows_time) std::erase_if(moves_, [](Move move) { return move.kind != MoveKind::run; });
  if (machine_.is_deadlock(moves_) || moves_.empty()) return std::nullopt;
  return machine_.next_in_turn(moves_, last).value_or(moves_.front());
}

Runner::Cycle Runner::look_for_cycle() {
  const auto mute = core::mute_observers(machine_);
  core::Checkpoint start;
  machine_.keep(start);
  machine_.set_direct(false);
  const std::size_t steps_before = schedule_.size();
  const Choose choose = std::exchange(choose_, [](std::uint32_t /*count*/) { return 0U; });
  const Recording recording = std::exchange(recording_, Recording::whole);
  const std::uint64_t steps_of_run = steps_of_run_;
  const auto is_present = [&](const core::Checkpoint& state) {
    return is_direct_ ? machine_.has_returned_to(state) : machine_.is_at(state);
  };
  const Fairness fairness = machine_.settings().fairness;

  Cycle found;
  std::vector<core::Checkpoint> states;
  std::vector<core::StepFacts> facts;
  const std::size_t most_steps =
      is_direct_ ? most_steps_of_direct_cycle : 24 * std::size_t{machine_.thread_count()};
  std::optional<Move> move = next_of_cycle(0, is_direct_);
  for (int last = 0; move && states.size() < most_steps;) {
    if (move->kind != MoveKind::stalled_timeout) last = move->thread;
    machine_.keep(states.emplace_back());
    begin_turn(*move);
    facts.push_back(core::take_with_facts(machine_, *move, *this));
    // The step that ends the program may leave the state as it was.
    if (!machine_.is_running()) break;
    move = next_of_cycle(last, is_direct_);
    const auto repeat = std::find_if(states.begin(), states.end(), is_present) - states.begin();
    const std::vector<core::StepFacts> cycle(facts.begin() + repeat, facts.end());
    if (!is_fair_to_threads(cycle, fairness) || depends_on_time(cycle)) continue;
    found.is_fair = !waits_for_time(cycle);
    if (!found.is_fair && is_direct_) {
      machine_.list_moves(moves_, true);
      const auto timeout = std::ranges::find(moves_, MoveKind::stalled_timeout, &Move::kind);
      move = timeout != moves_.end() ? std::optional{*timeout} : std::nullopt;
      continue;
    }
    core::ThreadSet starving;
    const Verdict verdict = judge_cycle(cycle, fairness, starving);
    found.is_known = verdict != Verdict::ok && machine_.settings().known.has_cycle;
    if (verdict != Verdict::ok && !found.is_known && (is_direct_ || !is_outdated()))
      found.bug = {verdict, schedule_, steps_before + repeat, false, true, prefix_};
    found.is_stalled = !found.is_fair && machine_.is_at(start);
    break;
  }
  choose_ = choose;
  recording_ = recording;
  steps_of_run_ = steps_of_run;
  schedule_.resize(steps_before);
  machine_.restore(start);
  machine_.set_direct(is_direct_);
  return found;
}

}  // namespace rouse::explorer
