#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "core/machine/instruments/watches.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// Follows one run of the program at a time, for the strategies that store no states. It records
/// the schedule, attaches vector clocks where races need them, and says whether the run ended in a
/// bug.
///
/// It starts with memoised steps. If too few of those repeat, it changes to direct runs, which take
/// no snapshots and always have vector clocks.
class Runner : private core::Chooser {
 public:
  using Choose = std::function<std::uint32_t(std::uint32_t count)>;

  /// With `once_tried`, runs are direct until `try_snapshots` is called.
  enum class Snapshots { while_they_pay, always, never, once_tried };
  /// With `packed`, all but the latest turns of a long run go to a counterexample's prefix.
  enum class Recording { whole, packed, none };

  /// A run as it stands, with its vector clocks.
  struct Position {
    core::Checkpoint state;
    std::shared_ptr<const core::ClockState> clocks;
    std::uint64_t steps;
    core::PackedTurns prefix;
    core::Schedule schedule;
  };

  struct Cycle {
    /// If it is starvation or livelock.
    std::optional<Counterexample> bug;
    /// Whether it can last only until time passes, and whether it can last for ever.
    bool is_stalled = false;
    bool is_fair = false;
    /// Whether it would be a bug, were cycles not among the known ones.
    bool is_known = false;
  };

  Runner(core::Machine& machine, Choose choose, Snapshots snapshots = Snapshots::while_they_pay)
      : machine_(machine),
        choose_(std::move(choose)),
        is_direct_(snapshots >= Snapshots::never),
        keeps_snapshots_(snapshots == Snapshots::always) {}

  /// Goes to the initial state.
  void begin() {
    choose_mode();
    begin_again();
  }
  /// The two halves of `begin`. A run that is to repeat the last must keep its mode.
  void choose_mode();
  void begin_again();
  void try_snapshots() { tries_snapshots_ = true; }
  void record(Recording recording) { recording_ = recording; }
  [[nodiscard]] bool is_recording() const { return recording_ != Recording::none; }
  /// Lets go of the machine, so that another strategy can use it.
  void end() { clocks_.reset(); }

  /// Goes back to the state that the run was in after `steps` steps. Needs `can_go_back`.
  void go_back(std::size_t steps, const core::Checkpoint& state);
  [[nodiscard]] bool can_go_back() const { return !is_direct_ && !needs_clocks(); }

  /// The moves that are open. None if the run is over, by a bug or otherwise.
  const std::vector<core::Move>& moves(bool stalled = false);
  void take(core::Move move);
  /// Takes a turn of another run, with its decisions.
  void follow(const core::Turn& turn);
  [[nodiscard]] std::uint64_t steps() const { return steps_of_run_; }
  /// Unlike `go_back`, these work for direct runs and vector clocks too, and cost as much as the
  /// program has memory.
  Position keep();
  void go_to(const Position& position);

  /// The bug in which the run has ended, once `moves` is empty.
  [[nodiscard]] std::optional<Counterexample> bug() const;

  /// As `bug`, but also for a run that is outdated. Its schedule still repeats it.
  [[nodiscard]] std::optional<Counterexample> ending() const;

  /// Runs the threads round robin from here, to see whether a state repeats, and then comes back.
  /// After a direct run, for which that is dear, it also lets time pass, and so finds more.
  Cycle look_for_cycle();

  /// Whether the machine has learned something during this run that makes it unreliable.
  [[nodiscard]] bool is_outdated() const { return machine_.generation() != generation_; }
  /// Whether it has met what a direct run cannot do, or a race that is to be explored.
  [[nodiscard]] bool is_spoiled() const;
  [[nodiscard]] bool has_clocks() const { return clocks_ != nullptr; }
  [[nodiscard]] bool needs_clocks() const;
  [[nodiscard]] bool is_direct() const { return is_direct_; }
  /// Rules out direct runs, from the next run on. Recognising a loop needs snapshots.
  void keep_snapshots() { keeps_snapshots_ = true; }
  void allow_delays(bool on) {
    allows_delays_ = on;
    has_delayed_ = false;
  }
  /// Whether a thread has found that it was held up, since that call.
  [[nodiscard]] bool has_delayed() const { return has_delayed_; }
  /// A fault strikes at one of so many chances. A search that tries every choice needs 2.
  void set_odds_of_faults(std::uint32_t odds) { odds_of_faults_ = odds; }
  /// Makes the next tick a short one.
  void begin_new_wait() { waits_anew_ = true; }
  void keep_clocks() { keeps_clocks_ = true; }
  void pause_everywhere() { pauses_everywhere_ = true; }
  /// Whether the next run would be direct, and this one is not.
  [[nodiscard]] bool would_go_direct() const;

  [[nodiscard]] const core::Schedule& schedule() const { return schedule_; }

 private:
  std::uint32_t choose(std::uint32_t count) override;
  bool delays() override;
  bool strikes() override;
  bool waits_anew() override;
  bool pause(bool advised) override;
  void begin_turn(core::Move move);
  std::optional<core::Move> next_of_cycle(int last, bool follows_time);

  core::Machine& machine_;
  Choose choose_;
  Recording recording_ = Recording::whole;
  core::PackedTurns prefix_;
  core::Schedule schedule_;
  std::uint64_t steps_of_run_ = 0;
  std::vector<core::Move> moves_;
  std::uint32_t pause_points_ = 0;
  std::uint32_t odds_of_faults_ = 2;
  bool is_deadlock_ = false;
  unsigned generation_ = 0;
  std::unique_ptr<core::Clocks> clocks_;
  bool allows_delays_ = true;
  bool has_delayed_ = false;
  bool waits_anew_ = false;
  bool wants_clocks_ = false;
  bool tries_snapshots_ = false;

  bool is_direct_ = false;
  bool keeps_snapshots_;
  bool keeps_clocks_ = false;
  bool pauses_everywhere_ = false;
  std::uint64_t steps_ = 0;
  std::uint64_t real_runs_ = 0;
};

}  // namespace rouse::explorer
