// What a thread can set about itself. Signals and cancellation are refused where they are sent, and
// every order of threads is tried whatever their priorities, so a setting shows only in what is
// read back or rejected.

#include <pthread.h>
#include <sched.h>

#include <csignal>
#include <cstring>
#include <utility>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

/// The sets are sigset_t, of which Linux uses the first word.
int change_mask(int how, const std::uint64_t* given, std::uint64_t* old) {
  std::uint64_t& mask = thread_data().inherited.blocked_signals;
  const std::uint64_t before = mask;
  if (given != nullptr) {
    if (how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK) return EINVAL;
    note_read(given, sizeof *given);
    constexpr std::uint64_t unblockable = 1U << (SIGKILL - 1) | 1U << (SIGSTOP - 1);
    mask = (how == SIG_BLOCK     ? mask | *given
            : how == SIG_UNBLOCK ? mask & ~*given
                                 : *given) &
           ~unblockable;
  }
  if (old != nullptr) put(old, before);
  return 0;
}

/// Each has two values, of which 0 is where a thread starts.
template <int ThreadData::*setting>
int change_cancellation(int value, int* old) {
  static_assert(PTHREAD_CANCEL_ENABLE == 0 && PTHREAD_CANCEL_DEFERRED == 0);
  if (value != 0 && value != 1) return EINVAL;
  const int before = std::exchange(thread_data().*setting, value);
  if (old != nullptr) put(old, before);
  return 0;
}

int priority_bound(int policy, int of_real_time) {
  if (policy == SCHED_FIFO || policy == SCHED_RR) return of_real_time;
  return policy == SCHED_OTHER || policy == SCHED_BATCH || policy == SCHED_IDLE
             ? 0
             : errno_status(EINVAL);
}
int lowest_priority(int policy) { return priority_bound(policy, 1); }
int highest_priority(int policy) { return priority_bound(policy, 99); }

int set_scheduling(pthread_t /*thread*/, int policy, const sched_param* parameter) {
  note_read(parameter, sizeof *parameter);
  const int lowest = lowest_priority(policy);
  return lowest >= 0 && lowest <= parameter->sched_priority &&
                 parameter->sched_priority <= highest_priority(policy)
             ? 0
             : EINVAL;
}

int set_affinity(pthread_t /*thread*/, std::size_t size, const std::uint8_t* chosen) {
  note_read(chosen, size);
  return size > 0 && *chosen % (1U << processors) != 0 ? 0 : EINVAL;
}

}  // namespace

void bind_thread_settings(Bindings& bindings) {
  bindings.add("pthread_sigmask", change_mask);
  bindings.add(
      "sigprocmask", +[](int how, const std::uint64_t* given, std::uint64_t* old) {
        return errno_status(change_mask(how, given, old));
      });
  bindings.add("pthread_setcancelstate", change_cancellation<&ThreadData::cancel_state>);
  bindings.add("pthread_setcanceltype", change_cancellation<&ThreadData::cancel_type>);
  bindings.add(
      "pthread_testcancel", +[] {});
  bindings.add("sched_get_priority_min", lowest_priority);
  bindings.add("sched_get_priority_max", highest_priority);
  bindings.add("pthread_setschedparam", set_scheduling);
  bindings.add("pthread_setaffinity_np", set_affinity);
  bindings.add(
      "pthread_setconcurrency", +[](int level) { return level < 0 ? EINVAL : 0; });
  bindings.add(
      "pthread_setname_np", +[](pthread_t /*thread*/, const char* name) {
        constexpr std::size_t longest = 15;
        return std::strlen(name) > longest ? ERANGE : 0;
      });
}

}  // namespace rouse::posix
