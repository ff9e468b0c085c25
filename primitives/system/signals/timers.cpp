#include "primitives/system/signals/timers.hpp"

#include <sys/syscall.h>
#include <sys/time.h>

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

/// Timer 0 is the one that alarm and setitimer share in the first process.
using Timers = std::array<Timer, 256>;

std::span<Timer> timers() {
  return std::span{part<Timers>(Part::timers)}.first(state().timer_count);
}

/// The present time, encoded as Timer::deadline is.
Word present_time(bool is_work = false) {
  return ask(Op::now, 0, 0, abi::flag::continued | (is_work ? abi::flag::busy_time : 0)) + 1;
}

bool is_processor_clock(clockid_t clock) {
  return clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}
Word present_time_of(const Timer& timer) { return present_time(is_processor_clock(timer.clock)); }

timespec as_time(Word nanoseconds) { return {nanoseconds / billion, nanoseconds % billion}; }

/// Whether the timer is a watchdog, whose signal would kill the program. It is not allowed to fire:
/// being slow is no bug, and a program that is stuck is reported as that.
bool would_end_the_program(const Timer& timer) {
  return timer.signal != 0 && is_fatal(timer.signal, timer.process);
}

bool is_running(const Timer& timer) {
  return timer.deadline != 0 && !is_processor_clock(timer.clock) && timer.count == 0 &&
         (timer.file != 0 || timer.signal != 0) && !would_end_the_program(timer) &&
         !(timer.signal != 0 && is_discarded(timer.signal, timer.process));
}

void count_expiries(Timer& timer, Word now) {
  if (timer.deadline == 0 || timer.deadline > now) return;
  const Word count = timer.interval == 0 ? 1 : (now - timer.deadline) / timer.interval + 1;
  timer.count += count;
  timer.deadline = timer.interval == 0 ? 0 : timer.deadline + count * timer.interval;
}

Word run_timers(void* /*argument*/, Word /*index*/) {
  static constexpr Spec unseen{nullptr, plain};
  for (;;) {
    SystemCall call(unseen);
    const Word deadline = next_deadline();
    if (deadline != 0) {
      own_task().deadline = deadline;
      call.limit(deadline - present_time());
      call.wait();
    }
    const bool goes_on = state().has_timer_thread = next_deadline() != 0;
    call.finish(0);
    if (!goes_on) return 0;
  }
}

Timer& first_real_timer() {
  Timer& timer = part<Timers>(Part::timers).front();
  state().timer_count = std::max(state().timer_count, 1U);
  timer.signal = SIGALRM;
  timer.code = SI_KERNEL;
  timer.thread = whole_process;
  return timer;
}

/// One of the three that setitimer has.
Timer& interval_timer(int which) {
  if (which == ITIMER_REAL && core::running_process == 0) return first_real_timer();
  const int signal = which == ITIMER_REAL ? SIGALRM : which == ITIMER_PROF ? SIGPROF : SIGVTALRM;
  for (Timer& timer : timers()) {
    if (timer.code == SI_KERNEL && timer.signal == signal && timer.process == core::running_process)
      return timer;
  }
  return make_timer({.clock = which == ITIMER_REAL ? CLOCK_REALTIME : CLOCK_PROCESS_CPUTIME_ID,
                     .thread = whole_process,
                     .signal = signal,
                     .code = SI_KERNEL});
}

/// Any thread's work could use up a short timer, so once the search tries it at every point. Its
/// signal goes to the thread that is running, unless that blocks it.
void expire_by_work(Timer& timer) {
  if (!abilities.interrupts || !own_task().is_live || timer.process != core::running_process)
    return;
  const Word now = present_time(true);
  if (timer.may_be_early != 0 && ask(Op::is_alone) == 0 && ask(Op::choose, 2) != 0) {
    timer.may_be_early = 0;
    timer.deadline = now;
  }
  count_expiries(timer, now);
  if (timer.count == 0) return;
  tell({.stage = core::SystemNote::expires, .number = timer.signal});
  const bool is_blocked = (own_task().blocked & only(timer.signal)) != 0;
  if (!send_signal({timer.signal, timer.code, timer.value}, is_blocked ? whole_process : own_id()))
    timer.count = 0;
}

Result set_alarm(SystemCall& /*call*/, unsigned seconds) {
  const timespec left = interval_timer(ITIMER_REAL).setting().it_value;
  interval_timer(ITIMER_REAL).set({{}, {seconds, 0}}, false);
  return left.tv_sec +
         ((left.tv_sec == 0 && left.tv_nsec > 0) || left.tv_nsec >= billion / 2 ? 1 : 0);
}

Result get_interval(SystemCall& /*call*/, int which, itimerval* setting) {
  if (which < ITIMER_REAL || which > ITIMER_PROF) return -EINVAL;
  const auto [interval, left] = interval_timer(which).setting();
  if (setting != nullptr)
    put(setting, {{interval.tv_sec, interval.tv_nsec / 1000}, {left.tv_sec, left.tv_nsec / 1000}});
  return 0;
}

Result set_interval(SystemCall& call, int which, const itimerval* next, itimerval* old) {
  const auto [interval, first] = next != nullptr ? get(next) : itimerval{};
  const itimerspec wanted{{interval.tv_sec, interval.tv_usec * 1000},
                          {first.tv_sec, first.tv_usec * 1000}};
  if (const Result error = is_valid(wanted) ? get_interval(call, which, old) : -EINVAL)
    return error;
  interval_timer(which).set(wanted, false);
  return 0;
}

Result create_timer(SystemCall& /*call*/, clockid_t clock, const sigevent* event, Word* handle) {
  if (!is_timer_clock(clock) && !is_processor_clock(clock)) return -EINVAL;
  Timer like{.clock = clock, .thread = whole_process, .signal = SIGALRM, .code = SI_TIMER};
  if (event != nullptr) {
    const sigevent given = get(event);
    if (given.sigev_notify != SIGEV_SIGNAL && given.sigev_notify != SIGEV_NONE)
      refuse("makes a timer that starts or names a thread");
    like.signal = given.sigev_notify == SIGEV_SIGNAL ? given.sigev_signo : 0;
    like.value = abi::word(given.sigev_value.sival_ptr);
    if (given.sigev_notify == SIGEV_SIGNAL && (like.signal <= 0 || like.signal >= NSIG))
      return -EINVAL;
  }
  const Timer& made = make_timer(like);
  put(handle, Word{&made - timers().data()});
  return 0;
}

Timer* timer_of(size_t handle) {
  const bool exists = handle > 0 && handle < timers().size() && timers()[handle].is_used != 0 &&
                      timers()[handle].code == SI_TIMER &&
                      timers()[handle].process == core::running_process;
  return exists ? &timers()[handle] : nullptr;
}

Result get_timer(SystemCall& /*call*/, size_t handle, itimerspec* setting) {
  if (timer_of(handle) == nullptr) return -EINVAL;
  if (setting != nullptr) put(setting, timer_of(handle)->setting());
  return 0;
}

Result set_timer(SystemCall& call, size_t handle, int flags, const itimerspec* next,
                 itimerspec* old) {
  const itimerspec wanted = get(next);
  if (const Result error = is_valid(wanted) ? get_timer(call, handle, old) : -EINVAL) return error;
  timer_of(handle)->set(wanted, (flags & TIMER_ABSTIME) != 0);
  return 0;
}

Result get_overruns(SystemCall& /*call*/, size_t handle) {
  return timer_of(handle) != nullptr ? timer_of(handle)->overruns : -EINVAL;
}

Result delete_timer(SystemCall& /*call*/, size_t handle) {
  if (timer_of(handle) == nullptr) return -EINVAL;
  remove_timer(*timer_of(handle));
  return 0;
}

}  // namespace

bool is_timer_clock(clockid_t clock) {
  return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC || clock == CLOCK_BOOTTIME;
}

bool is_valid(const timespec& time) {
  return time.tv_sec >= 0 && time.tv_nsec >= 0 && time.tv_nsec < billion;
}

Word nanoseconds_in(const timespec& time) {
  return std::min<Word>(time.tv_sec, 3 * billion) * billion + time.tv_nsec;
}

void Timer::set(const itimerspec& wanted, bool is_absolute) {
  const Word first = nanoseconds_in(wanted.it_value);
  count = deadline = 0;
  interval = nanoseconds_in(wanted.it_interval);
  if (first == 0) return;
  deadline =
      is_absolute ? std::max<Word>(first - epoch_of(clock) + 1, 1) : present_time_of(*this) + first;
  if (is_processor_clock(clock)) {
    assume(core::Assumption::processor_timers);
    may_be_early = first <= billion / 10 ? 1 : 0;
  }
  if (signal != 0) release(this);
  expire_timers();
}

itimerspec Timer::setting() const {
  if (deadline == 0) return {as_time(interval), {}};
  const Word now = present_time_of(*this);
  Timer later = *this;
  count_expiries(later, now);
  return {as_time(interval), as_time(std::max<Word>(later.deadline - now, 0))};
}

std::uint64_t Timer::take_count() {
  if (deadline != 0) count_expiries(*this, present_time_of(*this));
  return std::exchange(count, 0);
}

Timer& make_timer(const Timer& like) {
  auto& all = part<Timers>(Part::timers);
  auto* made =
      std::find_if(all.begin() + 1, all.end(), [](const Timer& each) { return each.is_used == 0; });
  if (made == all.end()) pass_limit("255 timers");
  state().timer_count = std::max<std::uint32_t>(state().timer_count, made - all.begin() + 1);
  *made = like;
  made->is_used = 1;
  return *made;
}

void remove_timer(Timer& timer) { clear(timer); }

void stop_all_timers() {
  for (Timer& timer : timers()) timer.deadline = 0;
}

void remove_timers_of_process(bool is_exec) {
  for (Timer& timer : timers()) {
    if (timer.process == core::running_process && timer.file == 0 &&
        (!is_exec || timer.code != SI_KERNEL))
      clear(timer);
  }
}

void expire_timers() {
  Word now = 0;
  for (Timer& timer : timers()) {
    if (timer.deadline == 0 || timer.count != 0 || (timer.file == 0 && timer.signal == 0)) continue;
    if (would_end_the_program(timer)) {
      assume(core::Assumption::watchdog_timer);
      continue;
    }
    if (is_processor_clock(timer.clock)) {
      expire_by_work(timer);
      continue;
    }
    if (now == 0) now = present_time();
    const Word lateness = now - timer.deadline;
    count_expiries(timer, now);
    if (timer.count == 0) continue;
    tell({.stage = core::SystemNote::expires, .number = timer.signal});
    if (timer.file != 0) {
      file(timer.file).announce(readable);
    } else if (!send_signal({timer.signal, timer.code, timer.value, lateness}, timer.thread,
                            timer.process)) {
      timer.count = 0;
    }
  }
}

Word next_deadline() {
  Word next = 0;
  for (const Timer& timer : timers()) {
    if (is_running(timer) && (next == 0 || timer.deadline < next)) next = timer.deadline;
  }
  return next;
}

void keep_timers_running() {
  if (state().has_timer_thread || next_deadline() == 0) return;
  state().has_timer_thread = true;
  start_system_thread(run_timers, 0, "timer");
}

void note_signal_taken(int number) {
  for (Timer& timer : timers()) {
    if (timer.signal != number || timer.count == 0 || timer.process != core::running_process)
      continue;
    acquire(&timer);
    timer.overruns = static_cast<int>(std::min<std::uint64_t>(timer.take_count() - 1, INT_MAX));
  }
}

void bind_timers(Calls& calls) {
  calls.add<set_alarm>("alarm", SYS_alarm);
  calls.add<get_interval>("getitimer", SYS_getitimer);
  calls.add<set_interval>("setitimer", SYS_setitimer);
  calls.wrap(
      "ualarm", +[](unsigned first, unsigned interval) {
        const itimerval next{{0, interval}, {0, first}};
        itimerval old{};
        if (Entry<set_interval>::call(ITIMER_REAL, &next, &old) != 0) return -1L;
        return old.it_value.tv_sec * (billion / 1000) + old.it_value.tv_usec;
      });
  calls.add<create_timer>("timer_create", Calls::no_number);
  calls.add<set_timer>("timer_settime", Calls::no_number);
  calls.add<get_timer>("timer_gettime", Calls::no_number);
  calls.add<get_overruns>("timer_getoverrun", Calls::no_number);
  calls.add<delete_timer>("timer_delete", Calls::no_number);
}

}  // namespace rouse::posix::os
