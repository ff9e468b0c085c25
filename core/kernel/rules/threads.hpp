#pragma once

#include <array>

#include "core/kernel/rules/rules.hpp"

namespace rouse::core {

/// The rules for starting, ending, joining and interrupting threads. It owns Slices::threads, and
/// each thread's group, fate and flags.
class Threads : public Rules {
 public:
  using Rules::Rules;
  static constexpr std::array ops{Op::spawn,       Op::finish, Op::end,          Op::join,
                                  Op::detach,      Op::stop,   Op::await_asleep, Op::interrupt,
                                  Op::interrupted, Op::self,   Op::yield,        Op::forever,
                                  Op::leave_loop,  Op::idle,   Op::exists};

  bool pauses_before(ThreadId id, const Call& call);
  bool is_blocked(ThreadId id, const Call& call);
  Answer perform(ThreadId id, const Call& call);
  void add_conflicts(ThreadId id, const Call& call, Action& action);
  static void add_awaited(const Call& call, Footprint& footprint) {
    footprint.is_global = call.op == Op::stop || call.op == Op::await_asleep;
  }
  static bool is_local(ThreadId id, const Call& call) {
    return !call.names_threads() && call.op != Op::end && (id != 0 || call.op != Op::finish);
  }
  void start() { state_.threads.push_back({.request = no_id, .phase = Phase::starting}); }
  void begin_move() { new_threads_.clear(); }
  void begin_turn(ThreadId /*id*/) {
    rounds_begun_ = marks_passed_ = 0;
    has_passed_a_mark_ = false;
  }

  /// The thread has gone round an endless loop.
  void go_round(ThreadId id, Endless kind = Endless::for_good);
  /// Whether the thread has gone round an endless loop between several prints or draws of this
  /// turn. The loop may then have no scheduling point, and that request must become one. Call it at
  /// each.
  bool keeps_going_round() {
    if (std::exchange(has_passed_a_mark_, false)) ++marks_passed_;
    return marks_passed_ > 4;
  }

  /// Runs the prologue of each thread that this move has spawned.
  void start_new_threads();

  /// Takes a thread away as if `by` had stopped and joined it.
  void forget(ThreadId by, ThreadId id);

  /// Whether no other thread is live.
  [[nodiscard]] bool is_alone(ThreadId id) const;
  [[nodiscard]] bool is_interrupted(ThreadId id, const Call& call) const {
    return state_.threads[id].interrupted != 0 && call.has(abi::flag::interruptible);
  }
  /// As `is_interrupted`, but it also clears the interrupt.
  bool takes_interrupt(ThreadId id, const Call& call);

  /// The threads that have asked for their own ids, in any run so far.
  [[nodiscard]] ThreadMask know_their_ids() const { return know_their_ids_; }
  /// Whether any but the main thread has spawned, joined or otherwise named a thread.
  [[nodiscard]] bool workers_name_threads() const { return workers_name_threads_; }

 private:
  Answer spawn(ThreadId id, const Call& call);
  Answer finish(ThreadId id, const Call& call);
  Answer end(ThreadId id, const Call& call);
  void remove(ThreadId id);
  void register_child(ThreadId parent, ThreadId child);
  [[nodiscard]] ThreadId vacant_id(ThreadId parent) const;
  Answer join(ThreadId id, ThreadId group);
  Answer detach(ThreadId id, ThreadId other);
  [[nodiscard]] bool is_interruptible(ThreadId id, Op op) const;
  /// Ends the thread's blocked request if that is interruptible, and otherwise sets its flag. A
  /// POSIX signal also reaches a waiter that has been woken and has yet to get its lock.
  void interrupt(ThreadId id, bool is_signal);
  /// Whether the caller alone could have ended a thread's handle, and has ended none.
  bool knows_who_exists(ThreadId id);
  [[nodiscard]] bool is_joinable(ThreadId id) const;
  [[nodiscard]] bool is_in_other_process(ThreadId id, ThreadId other) const;
  /// The ids among which the members of the group are.
  [[nodiscard]] std::pair<ThreadId, ThreadId> ids_around(ThreadId group) const;
  [[nodiscard]] bool group_has_finished(ThreadId group) const;

  ThreadMask know_their_ids_ = 0;
  bool workers_name_threads_ = false;
  /// Whether any run so far has spawned a thread into another's group.
  bool has_groups_ = false;
  std::vector<ThreadId> new_threads_;
  unsigned rounds_begun_ = 0;
  unsigned marks_passed_ = 0;
  bool has_passed_a_mark_ = false;
};

}  // namespace rouse::core
