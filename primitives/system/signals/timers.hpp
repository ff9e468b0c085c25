#pragma once

// Timers on virtual time. Each system call first lets those expire that are due, so none is ever
// seen to be late. A thread of the system's own waits for the next deadline: that lets time pass,
// early or when all else is blocked, as any timed wait does. A periodic timer rests until its last
// expiry has been taken, so a program that is stuck is a deadlock however its timers tick.
//
// Processor time passes only while threads spin, and nobody waits for a timer of that.

#include "primitives/system/state.hpp"

namespace rouse::posix::os {

struct Timer {
  /// Nanoseconds since the start of the run, plus 1, so that 0 can mean that it is not armed.
  Word deadline = 0;
  Word interval = 0;
  /// Expiries that have not been taken.
  Word count = 0;
  Word value = 0;
  clockid_t clock = 0;
  /// On expiry the timer makes `file` readable, or sends `signal` to `thread` or to the process.
  FileId file = 0;
  ThreadId thread = 0;
  int signal = 0;
  std::int16_t code = 0;
  ProcessId process = core::running_process;
  /// The overrun count of the signal that was taken last, for timer_getoverrun.
  int overruns = 0;
  std::int16_t is_used = 0;
  /// Whether a timer of processor time may still expire before threads have spun for that long.
  std::int16_t may_be_early = 0;

  /// Arms or disarms the timer, and clears its count of expiries.
  void set(const itimerspec& wanted, bool is_absolute);
  [[nodiscard]] itimerspec setting() const;
  std::uint64_t take_count();
};

Timer& make_timer(const Timer& like);
void remove_timer(Timer& timer);
bool is_timer_clock(clockid_t clock);
bool is_valid(const timespec& time);
inline bool is_valid(const itimerspec& setting) {
  return is_valid(setting.it_value) && is_valid(setting.it_interval);
}
/// A time that is too far off for a sum comes out as about a century.
Word nanoseconds_in(const timespec& time);

void expire_timers();
/// The earliest deadline of a running timer, or 0 if none is running.
Word next_deadline();
void keep_timers_running();
/// Restarts the periodic timers that were resting until this signal was taken.
void note_signal_taken(int number);
void stop_all_timers();
/// An exec keeps those of setitimer.
void remove_timers_of_process(bool is_exec);

}  // namespace rouse::posix::os
