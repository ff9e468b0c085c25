#include "core/kernel/rules/clock.hpp"

#include <algorithm>

#include "core/guest/circumstances.hpp"
#include "core/kernel/kernel.hpp"
#include "core/platform/cxx_library.hpp"

namespace rouse::core {
namespace {

/// About 146 years. A later deadline never comes, and the sum of two times cannot overflow.
constexpr Word end_of_time = (Word{1} << 62U) - 1;
constexpr Word second = hidden::FloatingTimes::second;
constexpr Word first_tick = 1'000'000;
constexpr int most_ticks = 42;

}  // namespace

bool Clock::pauses_before(ThreadId id, const Call& call) {
  // A sleep that takes no time needs no scheduling point. A second one in the same turn gets one
  // all the same, since it may be in a loop that has no other.
  if (call.op == Op::nap) {
    return model_.sleeps_are_free &&
           kernel_.chooser().pause(has_untimed_sleep_ || state_.threads[id].exposed != 0);
  }
  if (call.op != Op::now) return call.op == Op::sleep;
  if (call.has(abi::flag::continued)) return false;
  // A loop may be polling the clock, so a second reading begins a step in any case.
  return kernel_.chooser().pause(objects_.needs_pause(Objects::clock) || has_read_clock_);
}

bool Clock::is_blocked(ThreadId id, const Call& call) {
  return call.op == Op::sleep && !kernel_.rules<Threads>().is_interrupted(id, call);
}

Answer Clock::perform(ThreadId id, const Call& call) {
  switch (call.op) {
    case Op::arm:
      return arm(id, call);
    case Op::nap:
      return nap(call);
    case Op::disarm: {
      const Word left = std::exchange(state_.threads[id].alarm, no_alarm);
      return call.has(abi::flag::peek) ? left : 0;
    }
    case Op::now:
      has_read_clock_ = true;
      if (call.has(abi::flag::system_clock) && model_.hides_clock) return hidden_reading();
      if (call.has(abi::flag::system_clock)) run_ahead(id);
      if (!call.has(abi::flag::busy_time)) return reading();
      objects_.observe(Objects::delays);
      now();
      return state_.slices.clock.busy;
    default:
      return kernel_.rules<Threads>().takes_interrupt(id, call)
                 ? abi::word(abi::Outcome::interrupted)
                 : 0;
  }
}

Word Clock::end_of_nap(const Call& call) {
  const bool is_librarys = kernel_.symbols().lies_in(call.other, cxx_library::sleep_for);
  return abi::word(is_librarys ? abi::Nap::over_in_library : abi::Nap::over);
}

/// A relative sleep, which under `--sleeps any` returns at once. That loses no timed run, since the
/// scheduler may delay the thread until its deadline. It adds impossible runs if the program can
/// tell how long the sleep took, by reading the clock afterwards or by any timer, so both are
/// noted.
Word Clock::nap(const Call& call) {
  if (!model_.sleeps_are_free) return abi::word(abi::Nap::to_be_timed);
  Observations& observations = kernel_.observations();
  observations.has_untimed_sleep = has_untimed_sleep_ = true;
  observations.observes_sleep_length |= has_armed_;
  state_.slices.clock.has_untimed_sleep = 1;
  objects_.observe(Objects::clock);
  return end_of_nap(call);
}

/// It leaves no trace in the state. A run that is told gets the time as far as that is known.
Word Clock::hidden_reading() {
  HiddenOrigins& origins = kernel_.process().hidden_origins();
  return origins.allowed().clock ? origins.hide_time() : state_.slices.clock.now;
}

void Clock::list_moves(std::vector<Move>& moves, bool stalled) {
  if (!has_armed_ && !stalled) return;
  const auto count = static_cast<ThreadId>(state_.threads.size());
  Word nearest = no_alarm;
  for (ThreadId id = 0; id < count; ++id) {
    const Word left = state_.threads[id].alarm;
    if (left == no_alarm || !awaits_alarm(id)) continue;
    if (left == 0) {
      moves.push_back({MoveKind::timeout, id});
    } else if (nearest == no_alarm || left < nearest) {
      nearest = left;
    }
  }
  if (nearest == no_alarm) {
    if (stalled && !moves.empty()) moves.push_back({MoveKind::tick, moves.front().thread});
    return;
  }
  const bool may_jump = moves.empty() || state_.slices.clock.early_timeouts_left != 0;
  if (!may_jump) kernel_.observations().has_spent_early_timeouts = true;
  for (ThreadId id = 0; id < count; ++id) {
    if (state_.threads[id].alarm != nearest || !awaits_alarm(id)) continue;
    if (may_jump) moves.push_back({MoveKind::timeout, id});
    if (stalled) moves.push_back({MoveKind::stalled_timeout, id});
  }
}

void Clock::take(Move move) {
  if (move.kind == MoveKind::tick) return tick();
  if (is_own(move)) time_out(move);
}

bool Clock::awaits_alarm(ThreadId id) {
  const Thread& thread = state_.threads[id];
  if (thread.alarm == no_alarm) return false;
  if (kernel_.is_asleep(id)) return kernel_.call_of(id).has(abi::flag::timed);
  return thread.phase == Phase::contending && kernel_.call_of(id).op == Op::lock &&
         kernel_.call_of(id).has(abi::flag::timed) && !kernel_.can_run(id);
}

Clock::Deadlines Clock::deadlines() {
  Deadlines list;
  if (!kernel_.observations().uses_time) return list;
  for (std::size_t id = 0; id < state_.threads.size(); ++id) {
    const Word alarm = state_.threads[id].alarm;
    if (alarm != no_alarm) list.emplace_back(id, alarm, awaits_alarm(id));
  }
  return list;
}

Answer Clock::arm(ThreadId id, const Call& call) {
  has_armed_ = kernel_.observations().uses_time = true;
  kernel_.observations().observes_sleep_length |= kernel_.observations().has_untimed_sleep;
  objects_.observe(Objects::clock);
  const Word origin = call.has(abi::flag::absolute) ? now() : 0;
  const Word given = kernel_.process().deadline_of(call);
  const std::optional<Word> deadline = deadline_in(call, given);
  if (!deadline) {
    return kernel_.refute_hiding(
        kernel_.process().hidden_origins().origin_in(given).value_or(hidden::clock));
  }
  state_.threads[id].alarm =
      *deadline >= end_of_time ? no_alarm : std::max(*deadline, origin) - origin;
  return 0;
}

/// There is none if it depends on a hidden value, or on where a floating clock stands.
std::optional<Word> Clock::deadline_in(const Call& call, Word given) {
  HiddenOrigins& origins = kernel_.process().hidden_origins();
  const bool is_floating = floats() && call.has(abi::flag::absolute);
  if (!origins.is_in_use() || !origins.origin_in(given))
    return !is_floating || given <= 0 || given >= end_of_time ? std::optional{given} : std::nullopt;
  const std::optional<Progression> time = origins.times.number_in(given, 64);
  if (!is_floating || !time || time->step != second ||
      (!time->is_exact() && time->first + time->slack > 0))
    return std::nullopt;
  return static_cast<Word>(time->first);
}

void Clock::note_wait(ThreadId id) {
  if (kernel_.call_of(id).op == Op::lock && !state_.slices.threads.has_only(id) && may_run_ahead())
    state_.threads[id].has_waited = 1;
}

bool Clock::may_run_ahead() const {
  return model_.early_timeouts != 0 && settings_.edition.has(Check::delays);
}

/// May let the clock jump before a reading. A thread can have been held up for any time by a lock,
/// or by another thread, and the program sees that only when it next reads the clock. The jump
/// costs one early timeout. While any alarm is set there is none, because that alarm's early
/// timeout has the same effect.
void Clock::run_ahead(ThreadId id) {
  if (model_.early_timeouts == 0 && !state_.slices.threads.has_only(id))
    kernel_.observations().has_spent_early_timeouts = true;
  if (!may_run_ahead()) return;
  constexpr Word millisecond = 1'000'000;
  constexpr Word hour = 3'600'000 * millisecond;
  constexpr Word most_drift = 20'000;
  Slices::Clock& own = state_.slices.clock;
  Thread& thread = state_.threads[id];
  objects_.observe(Objects::delays);
  const std::uint64_t luck = circumstances.draw(now());
  const bool has_company = !state_.slices.threads.has_only(id);
  const bool has_waited = thread.has_waited != 0 && has_company;
  thread.has_waited = has_company ? 1 : 0;
  const auto has_alarm = [](const Thread& t) { return t.alarm != no_alarm; };
  const bool could_be_late = std::exchange(own.has_been_read, 1) != 0 && has_waited &&
                             std::none_of(state_.threads.begin(), state_.threads.end(), has_alarm);
  if (could_be_late && own.early_timeouts_left == 0) {
    kernel_.observations().has_spent_early_timeouts = true;
  } else if (could_be_late) {
    objects_.observe(Objects::clock);
    if (kernel_.chooser().delays()) {
      if (own.early_timeouts_left > 0) --own.early_timeouts_left;
      const Word delay = luck == 0 ? hour : millisecond << luck % 22;
      kernel_.tell(&Observer::on_delay, id, delay);
      pass_time(delay);
    }
  }
  pass_time(static_cast<Word>(luck % most_drift));
}

void Clock::add_conflicts(ThreadId id, const Call& call, Action& action) {
  if (call.op == Op::nap) action.footprint.add(of_object(Objects::clock), Use::read);
  if (call.op != Op::now || !call.has(abi::flag::system_clock) || !may_run_ahead()) return;
  const bool may_move_it = state_.threads[id].has_waited != 0 || !model_.variation.is_default() ||
                           kernel_.observations().has_untimed_sleep;
  action.footprint.add(of_object(Objects::clock), may_move_it ? Use::write : Use::read);
  mark_unusual(id, action);
}

void Clock::spin_for(Word nanoseconds) {
  Word& busy = state_.slices.clock.busy;
  if (objects_.keeps_delays()) busy = std::min(busy + nanoseconds, end_of_time);
}

Word Clock::time_passed_by(Move move) const {
  if (move.kind != MoveKind::tick) return state_.threads[move.thread].alarm;
  const Slices::Clock& own = state_.slices.clock;
  if (!settings_.edition.has(Check::counted_ticks)) return std::max(first_tick, own.now);
  // The last length is whole seconds, so that a floating clock comes back to the same fraction.
  const Word length = first_tick << std::max(own.ticks - 1, 0);
  return own.ticks < most_ticks ? length : length / second * second;
}

Word Clock::now() {
  ++readings_;
  kernel_.observations().observes_sleep_length |= state_.slices.clock.has_untimed_sleep != 0;
  kernel_.observations().uses_time = true;
  objects_.read_clock();
  return state_.slices.clock.now;
}

bool Clock::floats() const {
  return kernel_.process().hidden_origins().floats_clock() && !kernel_.process().is_direct();
}

Word Clock::reading() {
  const Word time = now();
  if (!kernel_.process().is_direct() && kernel_.process().hidden_origins().note_time(time))
    objects_.invalidate();
  return peek();
}

Word Clock::peek() {
  const Word time = state_.slices.clock.now;
  if (!floats()) return time;
  hidden::FloatingTimes& times = kernel_.process().hidden_origins().times;
  const std::optional<Address> pattern =
      times.pattern_for(hidden::FloatingTimes::reading(time), 64);
  return pattern ? static_cast<Word>(*pattern) : hidden::unknown_word(hidden::clock);
}

void Clock::pass_time(Word nanoseconds) {
  if (nanoseconds == 0) return;
  for (Thread& thread : state_.threads) {
    if (thread.alarm != no_alarm) thread.alarm = std::max<Word>(thread.alarm - nanoseconds, 0);
  }
  if (objects_.keeps_time()) {
    Word& time = state_.slices.clock.now;
    time = std::min(time + nanoseconds, end_of_time);
    if (time >= second && floats()) {
      kernel_.process().shift_times(state_.memory, time / second);
      time %= second;
    }
  } else {
    objects_.skip_time();
  }
  kernel_.tell(&Observer::on_time_passed, nanoseconds);
}

void Clock::time_out(Move move) {
  Thread& thread = state_.threads[move.thread];
  if (move.kind == MoveKind::timeout && thread.alarm > 0 &&
      state_.slices.clock.early_timeouts_left > 0) {
    for (ThreadId id = 0; id < state_.threads.size(); ++id) {
      if (kernel_.can_run(id) || (state_.threads[id].alarm == 0 && awaits_alarm(id))) {
        --state_.slices.clock.early_timeouts_left;
        break;
      }
    }
  }
  if (move.kind == MoveKind::stalled_timeout) spin_for(thread.alarm);
  pass_time(thread.alarm);
  if (thread.phase == Phase::waiting)
    return kernel_.rules<Conditions>().stop_waiting(move.thread, abi::Outcome::timed_out);
  if (thread.phase == Phase::contending) kernel_.queues().dequeue(move.thread, Phase::ready);
  thread.phase = Phase::ready;
  thread.answer = abi::word(abi::Outcome::timed_out);
}

/// Each is twice as long as the last of the same wait, so a loop that polls the clock passes any
/// deadline in a few dozen moves.
void Clock::tick() {
  objects_.observe(Objects::clock);
  now();
  std::int8_t& ticks = state_.slices.clock.ticks;
  if (kernel_.chooser().waits_anew()) ticks = 0;
  const Word length = time_passed_by({MoveKind::tick});
  if (ticks < most_ticks && settings_.edition.has(Check::counted_ticks)) ++ticks;
  spin_for(length);
  pass_time(length);
}

}  // namespace rouse::core
