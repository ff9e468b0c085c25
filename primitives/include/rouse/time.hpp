#pragma once

#include <chrono>
#include <limits>
#include <rouse/object.hpp>

namespace rouse {

/// Virtual time. It starts at zero, and moves only by jumps to a deadline.
struct Clock {
  using duration = std::chrono::nanoseconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<Clock>;
  static constexpr bool is_steady = true;

  static time_point now() { return time_point{duration{abi::call(abi::Op::now)}}; }
};

using Duration = Clock::duration;
using Time = Clock::time_point;

inline Time now() { return Clock::now(); }

namespace detail {

/// Ends the thread's timed requests while it is in scope. The kernel counts it down, so a wait for
/// a duration needs no reading of the clock, and a loop of them repeats its states.
class Alarm {
 public:
  template <class Rep, class Period>
  explicit Alarm(std::chrono::duration<Rep, Period> timeout) {
    abi::call(Op::arm, nanoseconds(timeout));
  }
  template <class Span>
  explicit Alarm(std::chrono::time_point<Clock, Span> deadline) {
    abi::call(Op::arm, nanoseconds(deadline.time_since_epoch()), 0, abi::flag::absolute);
  }
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;
  ~Alarm() { abi::call(Op::disarm); }

 private:
  /// Saturates, so that hours::max() means never and does not wrap round.
  template <class Rep, class Period>
  static abi::Word nanoseconds(std::chrono::duration<Rep, Period> span) {
    constexpr double centuries = 9e9;
    const double seconds = std::chrono::duration<double>(span).count();
    if (seconds >= centuries) return std::numeric_limits<abi::Word>::max();
    return seconds <= 0 ? 0 : std::chrono::ceil<Duration>(span).count();
  }
};

}  // namespace detail

template <class Rep, class Period>
void sleep_for(std::chrono::duration<Rep, Period> span) {
  const detail::Alarm alarm{span};
  detail::succeeded(abi::call(abi::Op::sleep, 0, 0, abi::flag::timed | abi::flag::interruptible));
}

inline void sleep_until(Time deadline) {
  const detail::Alarm alarm{deadline};
  detail::succeeded(abi::call(abi::Op::sleep, 0, 0, abi::flag::timed | abi::flag::interruptible));
}

}  // namespace rouse
