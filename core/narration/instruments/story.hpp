#pragma once

#include "core/machine/machine.hpp"

namespace rouse::core {

struct ThreadNames {
  std::string name;
  /// The name that it was given, or else its start function's with a number. Unlike `name`, this
  /// does not depend on how much a release can tell from variables.
  std::string plain_name;
};

/// Follows one run from its start and writes it down in the user's terms: names, source lines and
/// watched values. The search keeps none of these.
class Story : public Instrument {
 public:
  /// Brackets one move. `end_move` is given the move with the decisions that were made in it.
  virtual void begin_move(Move move) = 0;
  virtual void end_move(const Turn& turn) = 0;

  /// Brackets moves that are not told, and that may be made in a direct run. The machine must have
  /// snapshots again at the end.
  virtual void begin_gap() = 0;
  virtual void end_gap(const PackedTurns& turns, ThreadId last) = 0;

  [[nodiscard]] virtual const std::string& thread_name(ThreadId id) const = 0;
  /// The present thread of that name, or no_thread.
  [[nodiscard]] virtual ThreadId find_thread(const std::string& name) const = 0;

  /// Every thread that there has been, in the order of their starts.
  [[nodiscard]] virtual const std::vector<ThreadNames>& threads() const = 0;

  /// The events of the last move by thread, with those that the trace leaves out.
  [[nodiscard]] virtual const std::vector<Step>& steps_of_move() const = 0;
  /// Whether the next step of a thread that can run begins with nothing that a story dwells on.
  virtual bool has_quiet_step(ThreadId id) = 0;

  /// Has the next move told as part of the last step, if that is the same thread's.
  virtual void continue_step() = 0;
  /// Makes sure that the next move is shown as a step, and returns that step's index.
  virtual std::size_t keep_next_step() = 0;

  /// What went wrong, if the machine has a failure.
  [[nodiscard]] virtual const std::string& failure_message() const = 0;
  [[nodiscard]] virtual const std::string& failed_check() const = 0;
  [[nodiscard]] virtual const Location& failure_location() const = 0;

  /// The run so far, and where each thread now stands.
  virtual Trace trace() = 0;
};

/// If a race or a use after free is expected, the run fails at its first data race.
std::unique_ptr<Story> attach_story(Machine& machine, Verdict expected);

}  // namespace rouse::core
