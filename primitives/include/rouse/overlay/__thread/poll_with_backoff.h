// Stands in front of libc++'s header of this name. That one polls 64 times and then reads the clock
// in a loop, which would multiply states. Here a thread looks once, and sleeps until it is
// notified.

#ifndef ROUSE_OVERLAY_POLL_WITH_BACKOFF_H
#define ROUSE_OVERLAY_POLL_WITH_BACKOFF_H
#pragma GCC system_header

#define __libcpp_thread_poll_with_backoff __library_poll_with_backoff
#include_next <__thread/poll_with_backoff.h>
#undef __libcpp_thread_poll_with_backoff

/// Returns false after that many nanoseconds, unless they are 0.
extern "C" bool rouse_await_notification(long long nanoseconds) noexcept;

_LIBCPP_BEGIN_NAMESPACE_STD

struct __libcpp_timed_backoff_policy;

/// The other policies wait for the atomic that is polled, once enough time has passed.
template <class Backoff>
bool rouse_back_off(Backoff& backoff, const void*) {
  return backoff(chrono::seconds(1));
}
template <class Backoff>
bool rouse_back_off(Backoff&, const __libcpp_timed_backoff_policy*) {
  return !rouse_await_notification(0);
}

template <class Poll, class Backoff>
bool __libcpp_thread_poll_with_backoff(Poll&& poll, Backoff&& backoff,
                                       chrono::nanoseconds most = chrono::nanoseconds::zero()) {
  if (most == chrono::nanoseconds::zero()) {
    while (!poll()) {
      if (rouse_back_off(backoff, &backoff)) return false;
    }
    return true;
  }
  const auto end = chrono::steady_clock::now() + most;
  for (chrono::nanoseconds left = most; !poll(); left = end - chrono::steady_clock::now()) {
    if (left.count() <= 0 || !rouse_await_notification(left.count())) return poll();
  }
  return true;
}

_LIBCPP_END_NAMESPACE_STD

#endif
