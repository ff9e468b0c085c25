#include "explorer/runs/driver.hpp"

#include <algorithm>

#include "core/base/error.hpp"

namespace rouse::explorer {
namespace {

using core::Move;
using core::MoveKind;

constexpr std::uint64_t steps_before_first_check = 400;

}  // namespace

Driver::Driver(core::Machine& machine, Progress& progress, Runner::Snapshots snapshots,
               core::Sites* sites)
    : machine_(machine),
      progress_(progress),
      runner_(
          machine,
          [this](std::uint32_t count) {
            ++choices_;
            return leg_.style == Style::calm ? 0 : random_.below(count);
          },
          snapshots) {
  for (std::size_t style = 0; style < style_count; ++style)
    samplers_[style] = sampler_for(static_cast<Style>(style), machine, sites);
  runner_.record(Runner::Recording::none);
}

void Driver::begin(const Leg& leg) {
  machine_.refine();
  recipe_.model = machine_.model();
  recipe_.lessons = machine_.lessons();
  recipe_.legs.assign(1, leg);
  runner_.choose_mode();
  start();
}

void Driver::repeat(const Recipe& recipe) {
  recipe_ = recipe;
  machine_.set_model(recipe.model);
  start();
}

void Driver::start() {
  has_machine_ = true;
  machine_.keep_time(true);
  machine_.advise_as_after(recipe_.lessons);
  if (skips_setup()) {
    runner_.go_back(1, *after_setup_);
  } else {
    runner_.begin_again();
  }
  last_ = 0;
  next_leg_ = 1;
  enter(recipe_.legs.front());
}

bool Driver::skips_setup() {
  return after_setup_ && !runner_.is_recording() && runner_.can_go_back() &&
         !runner_.has_clocks() && !runner_.is_outdated() && !machine_.is_direct() &&
         recipe_.lessons == recipe_of_setup_.lessons && recipe_.model == recipe_of_setup_.model;
}

/// No sampler has a say in the first step, so a run goes the same way if that is skipped.
void Driver::set_up() {
  const std::uint64_t choices = choices_;
  runner_.take({});
  after_setup_.reset();
  if (choices != choices_ || !machine_.is_running() || !runner_.can_go_back()) return;
  machine_.keep(after_setup_.emplace());
  recipe_of_setup_ = {recipe_.model, recipe_.lessons};
}

void Driver::end() {
  if (!std::exchange(has_machine_, false)) return;
  runner_.end();
  machine_.keep_time(false);
  machine_.advise_as_after(std::nullopt);
}

void Driver::begin_leg(Leg leg) {
  leg.from = steps();
  recipe_.legs.resize(next_leg_++);
  enter(recipe_.legs.emplace_back(std::move(leg)));
}

void Driver::enter(const Leg& leg) {
  leg_ = leg;
  random_ = RandomNumbers(leg.seed);
  sampler_ = samplers_[static_cast<std::size_t>(leg.style)].get();
  sampler_->begin(*leg.profile, random_);
  // They vary from run to run, so that some runs have many disturbances, and some hardly any.
  odds_of_disturbance_ = 2 + (leg.profile->steps * 4 >> random_.below(6));
  runner_.set_odds_of_faults(
      static_cast<std::uint32_t>(std::min<std::uint64_t>(odds_of_disturbance_ / 2 + 2, INT32_MAX)));
  next_check_ = leg.from + steps_before_first_check;
  runner_.allow_delays(leg.profile->is_small || leg.has_delays);
  is_stalled_ = false;
  bug_.reset();
  steps_of_thread_.clear();
  steps_at_check_.clear();
  if (runner_.is_direct()) hangs_.begin(leg.from, leg.profile->steps);
}

Driver::Position Driver::keep() {
  Position position{recipe_, runner_.keep(), last_};
  position.recipe.legs.resize(next_leg_);
  return position;
}

void Driver::go_to(const Position& position) {
  recipe_ = position.recipe;
  next_leg_ = recipe_.legs.size();
  has_machine_ = true;
  machine_.set_model(recipe_.model);
  machine_.keep_time(true);
  machine_.advise_as_after(recipe_.lessons);
  runner_.go_to(position.run);
  last_ = position.last;
}

RunEnd Driver::advance(std::uint64_t steps, core::Effort effort) {
  constexpr std::uint64_t steps_per_poll = 8;
  constexpr core::Effort effort_per_report = std::chrono::milliseconds{5};
  const bool is_direct = runner_.is_direct();
  for (; runner_.steps() < steps;) {
    if (next_leg_ < recipe_.legs.size() && recipe_.legs[next_leg_].from == runner_.steps()) {
      enter(recipe_.legs[next_leg_++]);
    }
    if (const std::optional<RunEnd> end = step()) return *end;
    if (runner_.steps() % (is_direct ? steps_per_poll : 32 * steps_per_poll) != 0) continue;
    machine_.budget().enforce();
    const core::Effort spent = machine_.effort();
    if (spent > effort) break;
    if (spent < next_report_) continue;
    next_report_ = spent + effort_per_report;
    progress_.report();
  }
  return machine_.is_running() ? RunEnd::stopped : ending();
}

inline bool Driver::goes_on() {
  return !is_stalled_ && machine_.can_run(last_) && sampler_->goes_on(last_, random_);
}

std::optional<RunEnd> Driver::step() {
  if (!machine_.is_running()) return ending();
  const std::uint64_t done = runner_.steps();
  if (done == 0) {
    set_up();
    return std::nullopt;
  }
  if (done >= next_check_ || is_stalled_) {
    next_check_ = done + (done - leg_.from) / 2;
    if (has_no_end()) return RunEnd::endless;
    // Trying the threads in turn costs the square of their number.
    constexpr std::size_t most_threads = 16;
    is_stalled_ = false;
    if (!runner_.is_direct() && machine_.live_threads() <= most_threads) {
      const Runner::Cycle cycle = runner_.look_for_cycle();
      is_stalled_ = cycle.is_stalled;
      if ((bug_ = cycle.bug)) return RunEnd::bug;
      if (cycle.is_known) return RunEnd::known_bug;
    }
  }
  const bool is_watch_due = runner_.is_direct() && hangs_.is_due(done);
  if (!is_watch_due && goes_on()) {
    take({MoveKind::run, last_});
    return std::nullopt;
  }
  const std::vector<Move>& moves = runner_.moves(is_stalled_);
  if (moves.empty()) return ending();
  if (moves.size() > 1) ++forks_;
  const HangWatch::Advice advice = is_watch_due ? hangs_.advise(done, moves) : HangWatch::Advice{};
  const Move move = advice.move                 ? *advice.move
                    : is_watch_due && goes_on() ? Move{MoveKind::run, last_}
                                                : pick(moves);
  if (advice.suspects_cycle) {
    const Runner::Cycle cycle = runner_.look_for_cycle();
    if ((bug_ = cycle.bug)) return RunEnd::bug;
    if (cycle.is_known) return RunEnd::known_bug;
    if (cycle.is_fair && done - leg_.from >= leg_.endless_steps) return RunEnd::endless;
  }
  if (advice.is_new_wait) runner_.begin_new_wait();
  take(move);
  return std::nullopt;
}

Move Driver::pick(const std::vector<Move>& moves) {
  const auto others =
      std::find_if(moves.begin(), moves.end(), [](Move m) { return m.kind != MoveKind::run; });
  if (others == moves.begin()) {
    const auto end = std::find_if(moves.begin(), moves.end(),
                                  [](Move m) { return m.kind == MoveKind::spurious_wakeup; });
    return moves[leg_.style == Style::calm ? 0 : random_.below(end - moves.begin())];
  }
  if (others != moves.end()) {
    if (const std::optional<Move> move = disturbance({others, moves.end()})) return *move;
  }
  // The thread that a sampler of priorities prefers may be spinning. A uniform choice lets the
  // others run.
  constexpr std::uint64_t idle_steps_of_a_spin = 64;
  const bool may_spin =
      runner_.steps() - leg_.from > 4 * leg_.profile->steps + steps_before_first_check ||
      (runner_.is_direct() && hangs_.idle_steps() > idle_steps_of_a_spin);
  if (may_spin && leg_.style > Style::uniform) return moves[random_.below(others - moves.begin())];
  return sampler_->pick({moves.begin(), others}, random_);
}

/// One of the moves that run no thread, now and then.
std::optional<Move> Driver::disturbance(std::span<const Move> others) {
  if (is_stalled_) return others[random_.below(others.size())];
  const bool is_calm = leg_.style == Style::calm;
  const Move first = others.front();
  if (first.kind == MoveKind::timeout && machine_.time_passed_by(first) == 0 &&
      (is_calm || random_.below(2) == 0))
    return first;
  if (is_calm || random_.below(odds_of_disturbance_) != 0) return std::nullopt;
  const Move move = others[random_.below(others.size())];
  const bool is_watchdog =
      move.kind == MoveKind::timeout && machine_.time_passed_by(move) > core::billion;
  return is_watchdog && !leg_.profile->is_small ? std::nullopt : std::optional{move};
}

void Driver::take(Move move) {
  if (move.kind != MoveKind::run) return runner_.take(move);
  last_ = move.thread;
  if (before_step) before_step(last_);
  runner_.take(move);
  if (last_ >= steps_of_thread_.size()) steps_of_thread_.resize(last_ + 1);
  ++steps_of_thread_[last_];
  if (last_ < steps_at_check_.size() && !machine_.is_live(last_)) steps_at_check_[last_].reset();
}

void Driver::follow(const core::Turn& turn) {
  runner_.follow(turn);
  if (turn.move.kind == MoveKind::run) last_ = turn.move.thread;
}

/// Whether some thread is in an endless loop, and each of the others has been blocked since the
/// last check, or has begun since.
bool Driver::has_no_end() {
  if (!machine_.loops_forever()) return false;
  const bool is_first_check = steps_at_check_.empty();
  bool may_end = is_first_check;
  steps_of_thread_.resize(machine_.thread_count());
  steps_at_check_.resize(machine_.thread_count());
  for (core::ThreadId id = 0; id < machine_.thread_count(); ++id) {
    const core::ThreadView thread = machine_.thread(id);
    const std::optional<std::size_t> before = std::exchange(
        steps_at_check_[id], thread.is_live ? std::optional{steps_of_thread_[id]} : std::nullopt);
    may_end |= before && thread.is_live && !thread.loops_forever &&
               (*before != steps_of_thread_[id] || thread.has_alarm);
  }
  const std::uint64_t taken = steps() - leg_.from;
  if (taken < leg_.endless_steps)
    next_check_ = std::min(next_check_, leg_.from + leg_.endless_steps);
  // A scenario says itself, by `forever`, that it has no end.
  return taken >= leg_.endless_steps && (!may_end || !machine_.has_main());
}

RunEnd Driver::ending() {
  if (runner_.is_spoiled()) return RunEnd::spoiled;
  bug_ = runner_.ending();
  return bug_ ? RunEnd::bug : machine_.has_ended_in_known_bug() ? RunEnd::known_bug : RunEnd::whole;
}

Counterexample Driver::counterexample() {
  if (runner_.is_recording()) return *bug_;
  const core::Effort before = machine_.effort();
  const Verdict verdict = bug_->verdict;
  const std::uint64_t length = steps();
  machine_.stop_learning_words();
  machine_.budget().lift();
  const auto show = std::exchange(progress_.show, nullptr);
  const auto watch = std::exchange(before_step, nullptr);
  runner_.record(Runner::Recording::packed);
  repeat(Recipe{recipe_});
  const bool has_repeated = advance(length + 1) == RunEnd::bug;
  runner_.record(Runner::Recording::none);
  progress_.show = show;
  before_step = watch;
  machine_.budget().reimpose();
  if (!has_repeated) throw_unrepeatable(verdict);
  bug_->is_heavy =
      runner_.is_direct() && machine_.effort() - before > Counterexample::effort_of_heavy_run;
  return *bug_;
}

RunProfile Driver::profile() const {
  return {std::max<std::size_t>(steps() - leg_.from, 1), steps_of_thread_};
}

}  // namespace rouse::explorer
