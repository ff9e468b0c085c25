#pragma once

#include <vector>

#include "core/kernel/kernel.hpp"
#include "core/machine/script.hpp"
#include "core/machine/state_codec.hpp"
#include "core/machine/step_facts.hpp"
#include "core/memory/size_class.hpp"

namespace rouse::core {

/// All that a strategy sees of a program: the moves that are open, a way to take one, and states
/// that can be saved and loaded. A process has one Machine at a time.
class Machine {
 public:
  Machine(const Program& program, const Settings& settings, Budget& budget)
      : process_(program, budget), kernel_(process_, settings) {
    process_.remember(settings.remember_steps);
    process_.scrub(settings.clears_dead_values);
    reuses_freed_slots = settings.reuses_heap;
  }

  /// Goes to the initial state. In a direct run (see Process) states cannot be saved or restored.
  void reset(bool is_direct = false) {
    if (is_direct) {
      process_.begin_direct_run();
    } else {
      process_.end_direct_runs();
    }
    kernel_.reset();
    for (auto turn = opening_.begin(); turn != opening_.end() && is_running(); ++turn) {
      Script script(*turn, true);
      kernel_.take(turn->move, script);
    }
  }

  /// Makes the state after these turns the initial one.
  void set_opening(Schedule opening) { opening_ = std::move(opening); }

  /// See Kernel::list_moves. Spurious wakeups come last.
  void list_moves(std::vector<Move>& moves, bool stalled) { kernel_.list_moves(moves, stalled); }

  /// Whether the program is stuck, given the moves that are open.
  [[nodiscard]] bool is_deadlock(const std::vector<Move>& moves) const {
    return is_running() && (moves.empty() || moves.front().kind == MoveKind::spurious_wakeup);
  }

  void take(Move move, Chooser& chooser) {
    ++steps_;
    kernel_.take(move, chooser);
  }
  StepFacts take_with_facts(Move move, Chooser& chooser) {
    ++steps_;
    return core::take_with_facts(kernel_, move, chooser);
  }

  [[nodiscard]] bool is_running() const { return !kernel_.ended() && !kernel_.failure(); }
  [[nodiscard]] const std::optional<Failure>& failure() const { return kernel_.failure(); }

  StateKey save() { return codec_.encode(split()); }
  void load(const StateKey& key) {
    codec_.decode(key, loaded_parts_);
    codec_.assemble(loaded_parts_, loaded_);
    rewind();
  }
  /// The parts of the present state. They last until the next call.
  const StateCodec::Parts& split() {
    codec_.split(kernel_.state(), saved_parts_, loaded_, loaded_parts_);
    return saved_parts_;
  }
  StateCodec& codec() { return codec_; }
  /// An unpacked state is quicker to restore than a key, and much larger.
  [[nodiscard]] const State& state() const { return kernel_.state(); }
  void restore(const State& state) { kernel_.load(state); }
  /// Returns to the state that was loaded last.
  void rewind() { kernel_.load(loaded_); }

  /// Changes when the machine has learned that its steps were too coarse. A search that sees it
  /// change must start again.
  [[nodiscard]] unsigned generation() { return kernel_.objects().generation(); }

  /// Whether it has met accesses that might race and that it does not track yet. A search may go on
  /// to meet more, but must start again before it gives a verdict.
  [[nodiscard]] bool has_new_suspects() { return kernel_.races().has_new_suspects(); }

  /// Takes in what earlier attempts have learned. The generation may change.
  void refine() {
    if (has_new_suspects()) kernel_.objects().invalidate();
    kernel_.races().adopt_suspects();
    if (std::exchange(refined_generation_, generation()) != generation()) kernel_.forget_findings();
  }

  /// The work done so far, in units of about one remembered step of a small program. It is the same
  /// on every machine, so that what is shared out by it stays deterministic.
  [[nodiscard]] std::uint64_t work() const {
    constexpr std::uint64_t cost_of_real_run = 40;
    constexpr std::uint64_t table_steps_per_step = 6;
    return steps_ + table_steps_ / table_steps_per_step + process_.real_runs() * cost_of_real_run +
           process_.direct_runs() / 2;
  }
  [[nodiscard]] std::uint64_t steps() const { return steps_ + table_steps_; }
  /// For steps that a strategy took from a table of its own.
  void count_table_steps(std::uint64_t steps) { table_steps_ += steps; }

  [[nodiscard]] const Findings& findings() const { return kernel_.findings(); }
  [[nodiscard]] const Settings& settings() const { return kernel_.settings(); }
  [[nodiscard]] Budget& budget() const { return process_.budget(); }

  /// For narration, which looks inside.
  Kernel& kernel() { return kernel_; }

 private:
  Process process_;
  Kernel kernel_;
  StateCodec codec_;
  Schedule opening_;
  std::uint64_t steps_ = 0;
  std::uint64_t table_steps_ = 0;
  unsigned refined_generation_ = 0;
  State loaded_;
  StateCodec::Parts loaded_parts_;
  StateCodec::Parts saved_parts_;
};

}  // namespace rouse::core
