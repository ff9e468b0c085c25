// Virtual time.

#include <algorithm>

#include "core/kernel/kernel.hpp"

namespace rouse::core {
namespace {

/// About 146 years. A later deadline never comes, and the sum of two times cannot overflow.
constexpr Word end_of_time = (Word{1} << 62U) - 1;
constexpr Word first_tick = 1'000'000;

}  // namespace

void Kernel::arm(ThreadId id, const Call& call) {
  findings_.uses_time = true;
  objects_.observe(Objects::clock);
  const Word origin = call.has(abi::flag::absolute) ? now() : 0;
  state_.threads[id].alarm =
      call.object >= end_of_time ? no_alarm : std::max(call.object, origin) - origin;
}

Word Kernel::now() {
  findings_.uses_time = true;
  objects_.read_clock();
  return state_.globals.clock;
}

void Kernel::pass_time(Word nanoseconds) {
  if (nanoseconds == 0) return;
  for (Thread& thread : state_.threads) {
    if (thread.alarm != no_alarm) thread.alarm = std::max<Word>(thread.alarm - nanoseconds, 0);
  }
  if (objects_.keeps_time()) {
    state_.globals.clock = std::min(state_.globals.clock + nanoseconds, end_of_time);
  } else {
    objects_.skip_time();
  }
  tell(&Observer::on_time_passed, nanoseconds);
}

void Kernel::time_out(Move move) {
  Thread& thread = state_.threads[move.thread];
  if (move.kind == MoveKind::timeout && thread.alarm > 0 &&
      state_.globals.early_timeouts_left > 0) {
    for (ThreadId id = 0; id < state_.threads.size(); ++id) {
      if (can_run(id) || (state_.threads[id].alarm == 0 && awaits_alarm(id))) {
        --state_.globals.early_timeouts_left;
        break;
      }
    }
  }
  pass_time(thread.alarm);
  if (thread.phase == Phase::waiting) return stop_waiting(move.thread, abi::Outcome::timed_out);
  if (thread.phase == Phase::contending) dequeue(move.thread, Phase::ready);
  thread.phase = Phase::ready;
  thread.answer = abi::word(abi::Outcome::timed_out);
}

/// Doubles the clock, so that a loop which polls it passes any deadline in a few dozen moves.
void Kernel::tick() {
  objects_.observe(Objects::clock);
  pass_time(std::max(first_tick, now()));
}

}  // namespace rouse::core
