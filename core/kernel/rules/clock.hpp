#pragma once

// Virtual time. Running takes no time, and the clock jumps to the nearest deadline when no thread
// can run. Each thread has one alarm, stored as the time that is left, so that a loop which sleeps
// repeats its states.
//
// A real thread can also be slow, so a timeout may fire while others could still run. That is an
// early timeout, and a run has a budget of them. Threads that spin would hold up virtual time for
// ever; a search that finds them doing so marks the state as stalled, and time then passes there
// free of charge.
//
// Real time is dense, and this is not a timed automaton: a bug that needs more early timeouts than
// the budget allows is missed.

#include <array>
#include <tuple>

#include "core/kernel/rules/rules.hpp"

namespace rouse::core {

/// The rules for time. It owns Slices::clock, and each thread's `alarm` and `has_waited`.
class Clock : public Rules {
 public:
  using Rules::Rules;
  static constexpr std::array ops{Op::arm, Op::disarm, Op::sleep, Op::now, Op::nap};

  bool pauses_before(ThreadId id, const Call& call);
  bool is_blocked(ThreadId id, const Call& call);
  Answer perform(ThreadId id, const Call& call);
  /// Apart from this, a step conflicts with every other if it changes the `deadlines`.
  void add_conflicts(ThreadId id, const Call& call, Action& action);
  static void add_awaited(const Call& /*call*/, Footprint& /*footprint*/) {}
  static bool is_local(ThreadId /*id*/, const Call& /*call*/) { return true; }
  void start() { state_.slices.clock.early_timeouts_left = model_.early_timeouts; }
  void begin_turn(ThreadId /*id*/) { has_read_clock_ = has_untimed_sleep_ = false; }
  /// `stalled` says that the threads which can run here may do so for ever with no time passing.
  void list_moves(std::vector<Move>& moves, bool stalled);
  void take(Move move);
  static void add_move_conflicts(Move move, Action& action) {
    if (is_own(move)) action.footprint.is_global = true;
  }

  /// What the program is told the time is.
  Word reading();
  /// The same for a run on a copy of the state, from which the search learns nothing.
  Word peek();
  /// How often the program has asked for the time, in all runs so far.
  [[nodiscard]] std::uint64_t readings() const { return readings_; }
  [[nodiscard]] Word time_passed_by(Move move) const;
  /// The answer to a `nap` that takes no time.
  Word end_of_nap(const Call& call);
  /// Notes that the thread has got a lock, for which it may have waited any length of time.
  void note_wait(ThreadId id);
  /// Whether the thread is blocked in a request that its alarm will end.
  [[nodiscard]] bool awaits_alarm(ThreadId id);

  /// For each alarm: its thread, the time left, and whether the thread is blocked on it. Which
  /// timeouts are open depends on all of these, so a step that changes them commutes with no other.
  using Deadlines = std::vector<std::tuple<ThreadId, Word, bool>>;
  Deadlines deadlines();

 private:
  static bool is_own(Move move) {
    return move.kind == MoveKind::timeout || move.kind == MoveKind::stalled_timeout ||
           move.kind == MoveKind::tick;
  }
  Word now();
  [[nodiscard]] bool floats() const;
  Answer arm(ThreadId id, const Call& call);
  std::optional<Word> deadline_in(const Call& call, Word given);
  Word nap(const Call& call);
  Word hidden_reading();
  [[nodiscard]] bool may_run_ahead() const;
  void run_ahead(ThreadId id);
  void spin_for(Word nanoseconds);
  void pass_time(Word nanoseconds);
  void time_out(Move move);
  void tick();

  /// These two describe the present turn.
  bool has_read_clock_ = false;
  bool has_untimed_sleep_ = false;
  /// Whether any run so far has set an alarm.
  bool has_armed_ = false;
  std::uint64_t readings_ = 0;
};

}  // namespace rouse::core
