#pragma once

// Finds out, cheaply, whether a direct run has stopped getting anywhere. Now and then it takes over
// the schedule and runs the threads in turn, which is as fair as a schedule can be, and hashes the
// state after each round. If a hash repeats, the threads either spin until time passes or go round
// for ever. A hash only suggests the latter: Runner::look_for_cycle decides, on whole states.
//
// When it looks depends only on the steps of the run, so that a run can be repeated from its seed.

#include <optional>
#include <vector>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

class HangWatch {
 public:
  struct Advice {
    /// The move to take, if the watch has one.
    std::optional<core::Move> move{};
    bool suspects_cycle = false;
    /// Whether the move is a tick, and the threads have got on since the last.
    bool is_new_wait = false;
  };

  explicit HangWatch(core::Machine& machine) : machine_(machine) {}

  /// `usual_steps` is how many more steps the run should take, if that is known.
  void begin(std::uint64_t step, std::uint64_t usual_steps);

  /// Call it before each step. Returns whether `advise` is to be asked.
  bool is_due(std::uint64_t step) {
    const std::uint64_t writes = machine_.writes();
    idle_steps_ = std::exchange(writes_, writes) == writes ? idle_steps_ + 1 : 0;
    return step >= next_look_ || idle_steps_ >= most_idle_steps_;
  }
  /// How many steps in a row have written nothing.
  [[nodiscard]] std::uint64_t idle_steps() const { return idle_steps_; }

  Advice advise(std::uint64_t step, const std::vector<core::Move>& moves);

 private:
  void begin_probe();
  void end_probe(std::uint64_t step, bool has_found_stall);
  Advice end_round(std::uint64_t step);
  bool has_repeated();
  bool is_new_wait();
  std::optional<core::Move> stalled_move(std::uint64_t readings_before);
  std::optional<core::Move> move_for_time_spent(std::uint64_t step);

  core::Machine& machine_;
  std::uint64_t first_step_ = 0;
  std::uint64_t next_look_ = 0;
  std::uint64_t next_probe_ = 0;
  std::uint64_t writes_ = 0;
  std::uint64_t idle_steps_ = 0;
  std::uint64_t most_idle_steps_ = 0;

  /// The probe that is under way.
  bool is_probing_ = false;
  std::size_t rounds_left_ = 0;
  int last_thread_ = -1;
  core::Word time_at_probe_ = 0;
  std::uint64_t readings_at_probe_ = 0;
  std::vector<std::uint64_t> stack_hashes_;
  std::vector<std::uint64_t> state_hashes_;
  /// The latest states in which the threads were found to wait for time.
  std::vector<std::uint64_t> stall_hashes_;

  /// How things stood at the last tick, and how many ticks that wait has had.
  std::uint64_t stacks_at_tick_ = 0;
  std::uint64_t writes_at_tick_ = 0;
  unsigned ticks_of_wait_ = 0;

  /// The last moment at which the clock was not behind the steps.
  std::uint64_t step_in_time_ = 0;
  core::Word time_in_time_ = 0;
  std::uint64_t readings_in_time_ = 0;
  std::vector<core::Move> stalled_moves_;
};

}  // namespace rouse::explorer
