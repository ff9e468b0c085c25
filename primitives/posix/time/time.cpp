// Clocks and sleeps, on virtual time.

#include "primitives/posix/time/time.hpp"

#include <sys/time.h>

#include <algorithm>
#include <limits>

namespace rouse::posix {
namespace {

constexpr Word billion = 1'000'000'000;

/// Where each clock stands, in seconds, when the program starts. They differ as real ones do, so a
/// deadline from the wrong clock goes wrong here too.
Word epoch_of(clockid_t clock) {
  constexpr Word start_of_2024 = 1'704'067'200;
  constexpr Word uptime = 100'000;
  if (clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID) return 0;
  const bool is_calendar =
      clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI;
  return is_calendar ? start_of_2024 : uptime;
}

timespec now_on(clockid_t clock) {
  const Word now = ask(Op::now);
  return {epoch_of(clock) + now / billion, now % billion};
}

int sleep_until(Deadline deadline) {
  const int error = deadline.ask(Op::sleep, nullptr, 0, 0);
  return error == ETIMEDOUT ? 0 : error;
}

int sleep_for(const timespec* span) { return sleep_until({span, CLOCK_MONOTONIC, true}); }

int sleep_microseconds(Word count) {
  constexpr Word million = 1'000'000;
  const timespec span{count / million, count % million * 1000};
  return sleep_for(&span);
}

}  // namespace

bool Deadline::is_valid() const {
  return time->tv_nsec >= 0 && time->tv_nsec < billion && (!is_relative || time->tv_sec >= 0);
}

int Deadline::ask(Op op, const volatile void* object, Word other, Word flags,
                  std::string_view text) const {
  if (time == nullptr) return static_cast<int>(posix::ask(op, object, other, flags, text));
  if (!is_valid()) return EINVAL;
  constexpr Word most_seconds = std::numeric_limits<Word>::max() / billion - 1;
  const Word epoch = is_relative ? 0 : epoch_of(clock);
  const Word seconds = std::min(std::max<Word>(time->tv_sec, epoch - 1) - epoch, most_seconds);
  posix::ask(Op::arm, seconds * billion + time->tv_nsec, 0, is_relative ? 0 : abi::flag::absolute);
  const Word outcome = posix::ask(op, object, other, flags | abi::flag::timed, text);
  posix::ask(Op::disarm);
  return outcome == abi::word(abi::Outcome::done) ? 0 : ETIMEDOUT;
}

void bind_time(Bindings& bindings) {
  bindings.add(
      "clock_gettime", +[](clockid_t clock, timespec* time) {
        *time = now_on(clock);
        return 0;
      });
  bindings.add(
      "clock_getres", +[](clockid_t /*clock*/, timespec* resolution) {
        if (resolution != nullptr) *resolution = {0, 1};
        return 0;
      });
  bindings.add(
      "timespec_get", +[](timespec* time, int base) {
        *time = now_on(CLOCK_REALTIME);
        return base;
      });
  bindings.add(
      "gettimeofday", +[](timeval* time) {
        const timespec now = now_on(CLOCK_REALTIME);
        if (time != nullptr) *time = {now.tv_sec, now.tv_nsec / 1000};
        return 0;
      });
  bindings.add(
      "time", +[](time_t* copy) {
        const time_t now = now_on(CLOCK_REALTIME).tv_sec;
        return copy != nullptr ? *copy = now : now;
      });
  bindings.add(
      "clock", +[] { return ask(Op::now) / (billion / CLOCKS_PER_SEC); });

  bindings.add(
      "nanosleep", +[](const timespec* span) { return errno_status(sleep_for(span)); });
  bindings.add(
      "thrd_sleep", +[](const timespec* span) { return sleep_for(span) == 0 ? 0 : -2; });
  bindings.add(
      "clock_nanosleep", +[](clockid_t clock, int flags, const timespec* time) {
        return sleep_until({time, clock, (flags & TIMER_ABSTIME) == 0});
      });
  bindings.add(
      "usleep", +[](unsigned count) { return sleep_microseconds(count); });
  bindings.add(
      "sleep", +[](unsigned seconds) { return sleep_microseconds(seconds * (billion / 1000)); });
}

}  // namespace rouse::posix
