#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/narration/instruments/story.hpp"

namespace rouse::explorer {

/// Why a saved schedule no longer applies.
struct Obstacle {
  std::size_t step;
  std::string reason;
};

/// One narrated run from the start, taken a turn at a time and then judged afresh.
class Rerun {
 public:
  /// With `follows_pauses`, steps end where the turns say; without, where the machine advises.
  Rerun(core::Machine& machine, bool follows_pauses, Verdict expected);
  Rerun(const Rerun&) = delete;
  Rerun& operator=(const Rerun&) = delete;
  ~Rerun();

  /// Returns why the turn cannot be taken, or nothing if it was.
  std::optional<std::string> take(const core::Turn& turn);
  /// Takes turns that the story leaves out, in a direct run. Returns why one cannot be taken.
  std::optional<std::string> take_untold(const core::PackedTurns& turns);
  /// Why the move is not open, or nothing if it is.
  std::optional<std::string> obstacle_to(core::Move move);
  /// Takes an open move. `record` holds it, and the chooser adds its decisions there.
  void take(core::Chooser& chooser, const core::Turn& record);

  /// The turns from here on are claimed to repeat for ever.
  void begin_cycle();
  /// A search has seen them repeat, which stands if there is no time to show it again.
  void trust_cycle() { trusts_cycle_ = true; }

  /// Says that the next turn decides whether the bug comes, or that no turn does.
  void mark_turning_point() { turning_point_ = story_->keep_next_step(); }
  void mark_calm() { needs_no_preemption_ = true; }
  /// It lasts until `conclude`.
  core::Story& story() { return *story_; }

  /// Sets the result's verdict, message and trace. The verdict is no_bug_found if the run shows
  /// none.
  void conclude(core::Result& result);

 private:
  Verdict judge_cycle(core::Trace& trace, core::Ledger& assumptions);

  core::Machine& machine_;
  bool follows_pauses_;
  std::unique_ptr<core::Story> story_;
  std::optional<core::Checkpoint> cycle_state_;
  std::size_t cycle_start_ = 0;
  std::optional<core::Schedule> stem_{std::in_place};
  core::Schedule cycle_;
  std::optional<std::size_t> turning_point_;
  bool needs_no_preemption_ = false;
  bool trusts_cycle_ = false;
};

}  // namespace rouse::explorer
