// What a thread can set about itself. Every order of threads is tried whatever their priorities, so
// those show only in what is read back or rejected.

#include <pthread.h>
#include <sched.h>
#include <sys/prctl.h>

#include <algorithm>
#include <bit>
#include <csignal>
#include <cstring>
#include <utility>

#include "primitives/posix/runtime.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

/// Sets the cancellation state or type. Each has two values, and a thread starts with 0.
template <std::uint8_t ThreadData::*setting>
int change_cancellation(int value, int* old) {
  static_assert(PTHREAD_CANCEL_ENABLE == 0 && PTHREAD_CANCEL_DEFERRED == 0);
  if (value != 0 && value != 1) return EINVAL;
  ThreadData& own = thread_data();
  if (old != nullptr) put(old, int{own.*setting});
  if (os::follows_this_thread()) {
    const bool is_state = setting == &ThreadData::cancel_state;
    os::change_thread_settings(own.inherited.blocked_signals, is_state ? value : own.cancel_state,
                               is_state ? own.cancel_type : value);
  }
  own.*setting = value;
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

/// A thread's id in the system, which is one more than the kernel's. 0 means the caller.
using Task = std::size_t;

std::size_t index_of(Task thread) {
  return (thread != 0 ? os::thread_with_id(thread) : ask(Op::self)) % core::max_threads;
}

/// The form of a function that takes a pthread_t.
template <auto function, class... Arguments>
int by_handle(pthread_t thread, Arguments... arguments) {
  return function(thread_named_by(thread) + 1U, arguments...);
}

ThreadLabel& label_of(Task thread, Word use) {
  ThreadLabel& label = process_data().labels[index_of(thread)];
  ask(Op::access, &label, 0, orders_nothing | abi::flag::unless_alone | use);
  return label;
}

int set_scheduling(Task thread, int policy, const sched_param* parameter) {
  note_read(parameter, sizeof *parameter);
  if (!has_priority(policy, parameter->sched_priority)) return EINVAL;
  if (!os::abilities.reads_labels) return 0;
  ThreadLabel& label = label_of(thread, 0);
  label.policy = policy;
  label.priority = parameter->sched_priority;
  return 0;
}

int get_scheduling(Task thread, int* policy, sched_param* parameter) {
  const ThreadLabel& label = label_of(thread, abi::flag::read_only);
  put(policy, label.policy);
  put(parameter, {label.priority});
  return 0;
}

/// On Linux a niceness belongs to one thread, whose id is then given as that of a process.
ThreadLabel* label_for_priority(int which, id_t thread, Word use) {
  if (which != PRIO_PROCESS)
    fail(Verdict::error,
         "{thread} uses the priority of a group or a user, which rouse does not model");
  return os::abilities.reads_labels ? &label_of(thread, use) : nullptr;
}

int within_niceness(long value) { return static_cast<int>(std::clamp(value, -20L, 19L)); }

int set_niceness(int which, id_t thread, int value) {
  if (ThreadLabel* label = label_for_priority(which, thread, 0))
    label->niceness = within_niceness(value);
  return 0;
}

int get_niceness(int which, id_t thread) {
  const ThreadLabel* label = label_for_priority(which, thread, abi::flag::read_only);
  return label != nullptr ? label->niceness : 0;
}

int add_niceness(int change) {
  int& niceness = label_of(0, 0).niceness;
  return niceness = within_niceness(long{niceness} + change);
}

int set_name(Task thread, const char* name) {
  const std::size_t length = std::strlen(name);
  if (length >= sizeof(ThreadLabel::name)) return ERANGE;
  if (os::abilities.reads_labels)
    std::strncpy(label_of(thread, 0).name.data(), name, sizeof(ThreadLabel::name) - 1);
  return 0;
}

int get_name(Task thread, char* name, std::size_t size) {
  if (size < sizeof(ThreadLabel::name)) return ERANGE;
  const ThreadLabel& label = label_of(thread, abi::flag::read_only);
  note_write(name, sizeof label.name);
  core::processor::move_bytes(name, label.name.data(), sizeof label.name);
  return 0;
}

int control_process(int option, char* name) {
  if (option == PR_GET_NAME) return get_name(0, name, sizeof(ThreadLabel::name));
  // The modelled kernel is one that has no names for mappings, and keeps huge pages off.
  constexpr int name_mapping = 0x53564d41;
  if (option == name_mapping) return errno_status(EINVAL);
  if (option == PR_GET_THP_DISABLE) return 1;
  if (option == PR_SET_THP_DISABLE) return name != nullptr ? 0 : errno_status(EINVAL);
  if (option == PR_SET_PDEATHSIG) return os::set_death_signal(core::address_of(name));
  if (option != PR_SET_NAME)
    fail(Verdict::error, "{thread} calls prctl with an option that rouse does not model");
  std::array<char, sizeof(ThreadLabel::name)> start{};
  return set_name(0, std::strncpy(start.data(), name, start.size() - 1));
}

/// Processor n is bit n, as in the first word of a cpu_set_t.
using Processors = std::uint64_t;

Processors first_processors(int count) { return ~Processors{0} >> (core::most_cores - count); }

Processors& barred_to(Task thread) { return process_data().barred_processors[index_of(thread)]; }

int set_affinity(Task thread, std::size_t size, const std::uint8_t* set) {
  note_read(set, size);
  Processors chosen = 0;
  core::processor::move_bytes(&chosen, set, std::min(size, sizeof chosen));
  const Processors all = first_processors(core::circumstances.cores);
  if ((chosen & all) == 0) return EINVAL;
  Processors& barred = barred_to(thread);
  ask(Op::access, &barred, 0, orders_nothing);
  barred = ~chosen & all;
  return 0;
}

Processors allowed_to(Task thread) {
  const Processors& barred = barred_to(thread);
  ask(Op::access, &barred, 0, orders_nothing | abi::flag::read_only);
  return first_processors(count_processors()) & ~barred;
}

int get_affinity(Task thread, std::size_t size, std::uint8_t* chosen) {
  if (size < sizeof(Processors)) return EINVAL;
  const Processors allowed = allowed_to(thread);
  std::memset(chosen, 0, size);
  core::processor::move_bytes(chosen, &allowed, sizeof allowed);
  return 0;
}

int present_processor() {
  Processors allowed = allowed_to(0);
  const int count = std::popcount(allowed);
  for (Word skipped = count > 1 ? ask(Op::choose, count) : 0; skipped > 0; --skipped)
    allowed &= allowed - 1;
  return std::countr_zero(allowed);
}

}  // namespace

int change_mask(int how, const std::uint64_t* given, std::uint64_t* old) {
  ThreadData& own = thread_data();
  std::uint64_t mask = own.inherited.blocked_signals;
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
  if (os::follows_this_thread())
    os::change_thread_settings(mask, own.cancel_state, own.cancel_type);
  own.inherited.blocked_signals = mask;
  return 0;
}

/// BSD's form, for the first 32 signals.
template <int how>
unsigned change_short_mask(unsigned signals) {
  const std::uint64_t given = signals;
  std::uint64_t old = 0;
  change_mask(how, &given, &old);
  return static_cast<unsigned>(old);
}

int set_cancel_type(int type, int* old) {
  return change_cancellation<&ThreadData::cancel_type>(type, old);
}

bool has_priority(int policy, int priority) {
  const int lowest = lowest_priority(policy);
  return lowest >= 0 && lowest <= priority && priority <= highest_priority(policy);
}

void bind_thread_settings(Bindings& bindings) {
  bindings.add("pthread_sigmask", change_mask);
  bindings.add(
      "sigprocmask", +[](int how, const std::uint64_t* given, std::uint64_t* old) {
        return errno_status(change_mask(how, given, old));
      });
  bindings.add("sigblock", change_short_mask<SIG_BLOCK>);
  bindings.add("sigsetmask", change_short_mask<SIG_SETMASK>);
  bindings.add("pthread_setcancelstate", change_cancellation<&ThreadData::cancel_state>);
  bindings.add("pthread_setcanceltype", set_cancel_type);
  bindings.add(
      "pthread_testcancel", +[] {});
  bindings.add("sched_get_priority_min", lowest_priority);
  bindings.add("sched_get_priority_max", highest_priority);
  bindings.add("pthread_setschedparam", by_handle<set_scheduling, int, const sched_param*>);
  bindings.add("pthread_setaffinity_np", by_handle<set_affinity, std::size_t, const std::uint8_t*>);
  bindings.add("pthread_getaffinity_np", by_handle<get_affinity, std::size_t, std::uint8_t*>);
  bindings.add(
      "sched_setaffinity", +[](pid_t thread, std::size_t size, const std::uint8_t* chosen) {
        return errno_status(set_affinity(thread, size, chosen));
      });
  bindings.add(
      "sched_getaffinity", +[](pid_t thread, std::size_t size, std::uint8_t* chosen) {
        return errno_status(get_affinity(thread, size, chosen));
      });
  bindings.add("sched_getcpu", present_processor);
  bindings.add(
      "pthread_setconcurrency", +[](int level) { return level < 0 ? EINVAL : 0; });
  bindings.add("pthread_getschedparam", by_handle<get_scheduling, int*, sched_param*>);
  bindings.add("setpriority", set_niceness);
  bindings.add("getpriority", get_niceness);
  bindings.add("nice", add_niceness);
  bindings.add("pthread_setname_np", by_handle<set_name, const char*>);
  bindings.add("pthread_getname_np", by_handle<get_name, char*, std::size_t>);
  bindings.add("prctl", control_process);
}

}  // namespace rouse::posix
