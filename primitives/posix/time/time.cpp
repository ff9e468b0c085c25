// Clocks and sleeps, on virtual time.

#include "primitives/posix/time/time.hpp"

#include <sys/time.h>
#include <sys/times.h>

#include <algorithm>
#include <limits>

#include "primitives/posix/faults.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

bool is_clock(clockid_t clock) {
  return clock >= CLOCK_REALTIME && clock <= CLOCK_TAI && clock != CLOCK_TAI - 1;
}

bool counts_work(clockid_t clock) {
  return clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}

bool is_calendar(clockid_t clock) {
  return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE ||
         clock == CLOCK_REALTIME_ALARM || clock == CLOCK_TAI;
}

}  // namespace

/// The clocks start far apart, as real ones do, so a deadline from the wrong clock goes wrong here
/// too. In a proof each starts just before a whole second, which exposes a sum of timespecs that
/// forgets to carry.
Word epoch_of(clockid_t clock) {
  if (counts_work(clock)) return 0;
  constexpr Word start_of_2024 = 1'704'067'200;
  constexpr Word uptime = 100'000;
  const Word seconds = is_calendar(clock) ? start_of_2024 : uptime;
  if (!checks(Check::nanosecond_carry)) return seconds * billion;
  const std::uint64_t luck = core::circumstances.draw(seconds);
  const Word steps = may_meet(Fault::clock) && is_calendar(clock) ? os::steps_of_clock() : 0;
  return seconds * billion + steps +
         (luck == 0 ? billion - 1000 : static_cast<Word>(luck % (uptime * billion)));
}

namespace {

/// A coarse clock moves only with Linux's tick, of which there are 250 in a second.
Word resolution_of(clockid_t clock) {
  const bool is_coarse = clock == CLOCK_REALTIME_COARSE || clock == CLOCK_MONOTONIC_COARSE;
  return is_coarse && checks(Check::finer_calls) ? billion / 250 : 1;
}

/// The reading of a clock that others can set is a scheduling point. A wait is one anyway.
[[gnu::noinline]] void let_clock_be_set(Word flags) {
  constexpr Word hour = 3600 * billion;
  ask(Op::access, &os::steps_of_clock(), 0, orders_nothing | abi::flag::unless_alone | flags);
  if (!strikes(Fault::clock)) return;
  const bool goes_back = way_of_fault(2) != 0;
  os::steps_of_clock() += goes_back ? -hour : hour;
  tell_fault(Fault::clock, "the wall clock is set %s by an hour", goes_back ? "back" : "forwards");
}

Word now_on(clockid_t clock) {
  if (may_meet(Fault::clock) && is_calendar(clock)) let_clock_be_set(0);
  const bool is_busy_time = counts_work(clock) && checks(Check::processor_time);
  return epoch_of(clock) +
         ask(Op::now, 0, 0, is_busy_time ? abi::flag::busy_time : abi::flag::system_clock);
}

int read_clock(clockid_t clock, timespec* time) {
  if (!is_clock(clock)) return errno_status(EINVAL);
  const Word now = now_on(clock);
  put(time, {now / billion, now % billion});
  if (const Word tick = resolution_of(clock); tick > 1) time->tv_nsec = time->tv_nsec / tick * tick;
  return 0;
}

int sleep_until(Deadline deadline) {
  const int error = deadline.ask(Op::sleep, nullptr, 0, 0);
  return error == ETIMEDOUT ? 0 : error;
}

int sleep_for(const timespec* span, timespec* left = nullptr, const void* caller = nullptr) {
  const Deadline deadline{span, CLOCK_MONOTONIC, true, {}, left};
  // A sleep that takes no time could not be cut short by a signal.
  if (!core::circumstances.asks_first ||
      (os::abilities.interrupts && os::abilities.handles_signals) || !deadline.is_valid())
    return sleep_until(deadline);
  const Word duration = std::min<Word>(span->tv_sec, billion) * billion + span->tv_nsec;
  const auto nap = static_cast<abi::Nap>(ask(Op::nap, duration, core::address_of(caller) - 1));
  if (nap != abi::Nap::to_be_timed) os::cancellation_point();
  const int error = nap == abi::Nap::to_be_timed ? sleep_until(deadline) : 0;
  // A random duration that stayed on the stack would split states.
  if (nap == abi::Nap::over_in_library && left == span) *left = {};
  return error;
}

int sleep_microseconds(Word count) {
  constexpr Word million = 1'000'000;
  const timespec span{count / million, count % million * 1000};
  return errno_status(sleep_for(&span));
}

unsigned sleep_seconds(unsigned seconds) {
  if (!os::abilities.interrupts) return sleep_microseconds(seconds * (billion / 1000));
  timespec span{seconds, 0};
  return errno_status(sleep_for(&span, &span)) == 0 ? 0 : span.tv_sec;
}

void bind_processor_time(Bindings& bindings) {
  bindings.add(
      "times", +[](tms* used) {
        constexpr Word clock_tick = billion / 100;
        if (used != nullptr) put(used, {now_on(CLOCK_PROCESS_CPUTIME_ID) / clock_tick, 0, 0, 0});
        return now_on(CLOCK_MONOTONIC) / clock_tick;
      });
  // All threads share one count of processor time.
  bindings.add(
      "pthread_getcpuclockid", +[](pthread_t thread, clockid_t* clock) {
        thread_named_by(thread);
        return put(clock, CLOCK_THREAD_CPUTIME_ID), 0;
      });
  bindings.add(
      "clock_getcpuclockid", +[](pid_t process, clockid_t* clock) {
        return process != 0 && process != get_process_id()
                   ? ESRCH
                   : (put(clock, CLOCK_PROCESS_CPUTIME_ID), 0);
      });
}

/// The program lacks the privilege for it.
void bind_setting_of_time(Bindings& bindings) {
  bindings.add(
      "clock_settime", +[](clockid_t clock, const timespec* time) {
        return errno_status(
            clock == CLOCK_REALTIME && Deadline{time, clock, true}.is_valid() ? EPERM : EINVAL);
      });
  bindings.add(
      "settimeofday", +[] { return errno_status(EPERM); });
}

}  // namespace

bool Deadline::is_valid() const {
  note_read(time, sizeof *time);
  return time->tv_nsec >= 0 && time->tv_nsec < billion && (!is_relative || time->tv_sec >= 0) &&
         has_usable_clock();
}

int Deadline::ask(Op op, const volatile void* object, Word other, Word flags,
                  std::string_view text) const {
  if (os::abilities.interrupts) [[unlikely]]
    return os::ask_amid_interruptions(*this, op, object, other, flags, text);
  return time == nullptr ? static_cast<int>(posix::ask(op, object, other, flags, text))
                         : ask_once(op, object, other, flags, text);
}

int Deadline::ask_once(Op op, const volatile void* object, Word other, Word flags,
                       std::string_view text) const {
  if (time == nullptr) return posix::ask(op, object, other, flags, text) == 0 ? 0 : EINTR;
  if (!is_valid()) {
    if (core::circumstances.is_narrated)
      posix::ask(Op::refused, 0, 0, 0,
                 "its clock is unusable, or its tv_nsec is not below 1,000,000,000");
    return EINVAL;
  }
  constexpr Word most_seconds = std::numeric_limits<Word>::max() / billion - 1;
  // A date that is taken for a time since boot is decades away, and so as good as never.
  const bool is_date_on_wrong_clock = !is_relative && !is_calendar(clock) &&
                                      time->tv_sec > billion &&
                                      checks(Check::deadlines_on_wrong_clock);
  const Word seconds =
      is_date_on_wrong_clock ? most_seconds : std::clamp<Word>(time->tv_sec, -1, most_seconds);
  const bool follows_steps = may_meet(Fault::clock) && !is_relative && is_calendar(clock);
  if (follows_steps) let_clock_be_set(abi::flag::continued);
  const Word epoch = is_relative ? 0 : epoch_of(clock);
  posix::ask(Op::arm, seconds * billion + time->tv_nsec - epoch, 0,
             is_relative ? 0 : abi::flag::absolute);
  const Word outcome = posix::ask(op, object, other, flags | abi::flag::timed, text);
  if (outcome == abi::word(abi::Outcome::interrupted)) {
    const Word rest = posix::ask(Op::disarm, 0, 0, abi::flag::peek);
    if (left != nullptr) put(left, rest < 0 ? *time : timespec{rest / billion, rest % billion});
    return EINTR;
  }
  posix::ask(Op::disarm);
  // Another thread's fault has put the deadline off. A condition may wake for no reason instead.
  if (follows_steps && outcome != abi::word(abi::Outcome::done) && epoch_of(clock) < epoch)
    return op == Op::wait ? 0 : ask_once(op, object, other, flags, text);
  return outcome == abi::word(abi::Outcome::done) ? 0 : ETIMEDOUT;
}

void bind_time(Bindings& bindings) {
  bind_processor_time(bindings);
  bind_setting_of_time(bindings);
  bindings.add("clock_gettime", read_clock);
  // No signal can reach a scenario, so there `pause` never returns. The system binds its own for a
  // program.
  bindings.add("pause", core::fiber::idle_for_ever);
  bindings.add(
      "clock_getres", +[](clockid_t clock, timespec* resolution) {
        if (is_clock(clock) && resolution != nullptr) put(resolution, {0, resolution_of(clock)});
        return errno_status(is_clock(clock) ? 0 : EINVAL);
      });
  bindings.add(
      "timespec_get", +[](timespec* time, int base) {
        return base == TIME_UTC ? read_clock(CLOCK_REALTIME, time) + base : 0;
      });
  bindings.add(
      "gettimeofday", +[](timeval* time, struct timezone* zone) {
        const Word now = now_on(CLOCK_REALTIME);
        if (time != nullptr) put(time, {now / billion, now % billion / 1000});
        if (zone != nullptr) put(zone, {});
        return 0;
      });
  bindings.add(
      "time", +[](time_t* copy) {
        const time_t now = now_on(CLOCK_REALTIME) / billion;
        return copy != nullptr ? put(copy, now) : now;
      });
  bindings.add(
      "clock", +[] { return now_on(CLOCK_PROCESS_CPUTIME_ID) / (billion / CLOCKS_PER_SEC); });

  bindings.add(
      "nanosleep", +[](const timespec* span, timespec* left) {
        return errno_status(sleep_for(span, left, __builtin_return_address(0)));
      });
  bindings.add(
      "thrd_sleep", +[](const timespec* span, timespec* left) {
        const int error = sleep_for(span, os::abilities.interrupts ? left : nullptr);
        return error == 0 ? 0 : error == EINTR ? -1 : -2;
      });
  bindings.add(
      "clock_nanosleep", +[](clockid_t clock, int flags, const timespec* time, timespec* left) {
        if (!is_clock(clock) || clock == CLOCK_THREAD_CPUTIME_ID) return EINVAL;
        if (clock == CLOCK_PROCESS_CPUTIME_ID)
          fail(Verdict::error,
               "{thread} sleeps on a clock of processor time, which rouse does not model");
        if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME &&
            clock != CLOCK_TAI)
          return ENOTSUP;
        if ((flags & TIMER_ABSTIME) == 0)
          return sleep_for(time, os::abilities.interrupts ? left : nullptr);
        return sleep_until({time, is_calendar(clock) ? CLOCK_REALTIME : CLOCK_MONOTONIC});
      });
  bindings.add(
      "usleep", +[](unsigned count) { return sleep_microseconds(count); });
  bindings.add("sleep", sleep_seconds);
}

}  // namespace rouse::posix
