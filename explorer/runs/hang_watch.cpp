#include "explorer/runs/hang_watch.hpp"

#include <algorithm>

namespace rouse::explorer {
namespace {

using core::Move;
using core::MoveKind;

constexpr std::uint64_t steps_before_first_probe = 400;
constexpr std::uint64_t usual_idle_steps = 128;
constexpr std::uint64_t steps_between_looks = 1024;
constexpr std::size_t most_state_hashes = 8;
constexpr std::size_t most_stall_hashes = 16;
/// Threads that never block would hold up virtual time for ever. So it may pass as if each step
/// took this many nanoseconds, which a real one seldom exceeds.
constexpr core::Word time_of_a_step = 1000;

bool adds(std::vector<std::uint64_t>& hashes, std::uint64_t hash) {
  if (std::ranges::count(hashes, hash) > 0) return false;
  hashes.push_back(hash);
  return true;
}

}  // namespace

void HangWatch::begin(std::uint64_t step, std::uint64_t usual_steps) {
  first_step_ = step_in_time_ = step;
  next_probe_ = step + steps_before_first_probe + 2 * usual_steps;
  next_look_ = std::min(next_probe_, step + steps_between_looks);
  writes_ = machine_.writes();
  idle_steps_ = 0;
  most_idle_steps_ = usual_idle_steps;
  is_probing_ = false;
  stall_hashes_.clear();
  stacks_at_tick_ = 0;
  writes_at_tick_ = writes_;
  ticks_of_wait_ = 0;
  time_in_time_ = machine_.now();
  readings_in_time_ = machine_.clock_readings();
}

HangWatch::Advice HangWatch::advise(std::uint64_t step, const std::vector<Move>& moves) {
  if (!is_probing_) {
    // A round has a step for each thread, and each step a list of all their moves.
    const std::uint64_t crowd = 16 * std::uint64_t{machine_.thread_count()};
    next_probe_ = std::max(next_probe_, first_step_ + crowd);
    most_idle_steps_ = std::max(most_idle_steps_, crowd);
    if (step < next_probe_ && idle_steps_ < most_idle_steps_) {
      next_look_ = std::min(next_probe_, step + steps_between_looks);
      return {move_for_time_spent(step)};
    }
    begin_probe();
  }
  std::optional<Move> next = machine_.next_in_turn(moves, last_thread_);
  if (!next || next->thread <= last_thread_) {
    if (const Advice advice = end_round(step); !is_probing_) return advice;
  }
  if (!next) next = moves.front();
  last_thread_ = next->thread;
  return {next};
}

void HangWatch::begin_probe() {
  constexpr std::size_t steps_of_a_probe = 2048;
  is_probing_ = true;
  next_look_ = 0;
  rounds_left_ = std::clamp<std::size_t>(steps_of_a_probe / machine_.thread_count(), 4, 48);
  last_thread_ = -1;
  time_at_probe_ = machine_.now();
  readings_at_probe_ = machine_.clock_readings();
  stack_hashes_.clear();
  state_hashes_.clear();
}

/// Probes that find nothing come ever more seldom. Threads that have waited for time once will do
/// so again.
void HangWatch::end_probe(std::uint64_t step, bool has_found_stall) {
  is_probing_ = false;
  if (has_found_stall) {
    next_probe_ = step + usual_idle_steps / 2;
    most_idle_steps_ = usual_idle_steps / 4;
    first_step_ = step;
  } else {
    if (idle_steps_ >= most_idle_steps_) most_idle_steps_ *= 2;
    if (step >= next_probe_) next_probe_ = step + (step - first_step_);
  }
  idle_steps_ = 0;
  next_look_ = std::min(next_probe_, step + steps_between_looks);
}

HangWatch::Advice HangWatch::end_round(std::uint64_t step) {
  if (!has_repeated()) {
    if (--rounds_left_ == 0 || state_hashes_.size() == most_state_hashes) end_probe(step, false);
    return {};
  }
  const bool has_time_passed = machine_.now() != time_at_probe_;
  const bool reads_clock = machine_.clock_readings() != readings_at_probe_;
  std::optional<Move> stalled = has_time_passed ? std::nullopt : stalled_move(readings_at_probe_);
  if (stall_hashes_.size() == most_stall_hashes) stall_hashes_.clear();
  // A timer that only brings the threads back to the same wait is part of the cycle.
  if (stalled && !reads_clock && !adds(stall_hashes_, state_hashes_.back())) {
    stall_hashes_.clear();
    end_probe(step, true);
    return {stalled, true};
  }
  end_probe(step, stalled.has_value());
  return {stalled, !stalled && !reads_clock,
          stalled && stalled->kind == MoveKind::tick && is_new_wait()};
}

/// Ticks grow, so without this a few dozen short waits would use up all the time that there is. A
/// stack may differ only by the last reading, so with no write that counts only after a long wait.
bool HangWatch::is_new_wait() {
  constexpr unsigned ticks_of_a_long_wait = 20;
  const std::uint64_t stacks = machine_.fingerprint(false);
  const bool has_moved = std::exchange(stacks_at_tick_, stacks) != stacks;
  const bool has_written = std::exchange(writes_at_tick_, writes_) != writes_;
  const bool is_new = has_moved && (has_written || ticks_of_wait_ >= ticks_of_a_long_wait);
  ticks_of_wait_ = is_new ? 0 : ticks_of_wait_ + 1;
  return is_new;
}

/// Hashing all memory is dear, and is needless while the stacks differ.
bool HangWatch::has_repeated() {
  if (adds(stack_hashes_, machine_.fingerprint(false))) return false;
  const std::uint64_t hash = machine_.fingerprint(true);
  const bool is_repeat = std::ranges::count(state_hashes_, hash) > 0;
  state_hashes_.push_back(hash);
  return is_repeat;
}

/// The move by which time passes while threads can run, if any thread could notice it.
std::optional<Move> HangWatch::stalled_move(std::uint64_t readings_before) {
  machine_.list_moves(stalled_moves_, true);
  for (const Move move : stalled_moves_) {
    if (move.kind == MoveKind::stalled_timeout ||
        (move.kind == MoveKind::tick && machine_.clock_readings() > readings_before + 1))
      return move;
  }
  return std::nullopt;
}

std::optional<Move> HangWatch::move_for_time_spent(std::uint64_t step) {
  const core::Word behind = static_cast<core::Word>(step - step_in_time_) * time_of_a_step -
                            (machine_.now() - time_in_time_);
  const std::optional<Move> move = behind > 0 ? stalled_move(readings_in_time_) : std::nullopt;
  if (move && machine_.time_passed_by(*move) > behind) return std::nullopt;
  step_in_time_ = step;
  time_in_time_ = machine_.now() + (move ? machine_.time_passed_by(*move) : 0);
  readings_in_time_ = machine_.clock_readings();
  return move;
}

}  // namespace rouse::explorer
