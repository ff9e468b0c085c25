// sched_setscheduler(2) and its relatives, which name a thread by its id in the system.

#include <sched.h>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

/// Null, with errno set, if no thread can have that id.
ThreadLabel* scheduled(pid_t thread, Word use) {
  if (thread < 0 || thread > static_cast<pid_t>(core::max_threads))
    return errno = thread < 0 ? EINVAL : ESRCH, nullptr;
  ThreadLabel* label =
      &process_data().labels[thread != 0 ? os::thread_with_id(thread) : ask(Op::self)];
  ask(Op::access, label, 0, orders_nothing | abi::flag::unless_alone | use);
  return label;
}

int schedule(ThreadLabel& label, int policy, const sched_param* parameter) {
  if (parameter != nullptr) note_read(parameter, sizeof *parameter);
  if (parameter == nullptr || !has_priority(policy, parameter->sched_priority))
    return errno_status(EINVAL);
  label.policy = policy;
  label.priority = parameter->sched_priority;
  return 0;
}

}  // namespace

void bind_scheduling(Bindings& bindings) {
  bindings.add(
      "sched_setscheduler", +[](pid_t thread, int policy, const sched_param* parameter) {
        ThreadLabel* label = scheduled(thread, 0);
        return label != nullptr ? schedule(*label, policy & ~SCHED_RESET_ON_FORK, parameter) : -1;
      });
  bindings.add(
      "sched_setparam", +[](pid_t thread, const sched_param* parameter) {
        ThreadLabel* label = scheduled(thread, 0);
        return label != nullptr ? schedule(*label, label->policy, parameter) : -1;
      });
  bindings.add(
      "sched_getscheduler", +[](pid_t thread) {
        const ThreadLabel* label = scheduled(thread, abi::flag::read_only);
        return label != nullptr ? label->policy : -1;
      });
  bindings.add(
      "sched_getparam", +[](pid_t thread, sched_param* parameter) {
        const ThreadLabel* label = scheduled(thread, abi::flag::read_only);
        return label != nullptr ? (put(parameter, {label->priority}), 0) : -1;
      });
  bindings.add(
      "sched_rr_get_interval", +[](pid_t thread, timespec* slice) {
        const ThreadLabel* label = scheduled(thread, abi::flag::read_only);
        if (label == nullptr) return -1;
        put(slice, {0, label->policy == SCHED_RR     ? billion / 10
                       : label->policy == SCHED_FIFO ? 0
                                                     : billion / 250});
        return 0;
      });
  bindings.add(
      "__sched_cpualloc", +[](std::size_t count) { return allocate(CPU_ALLOC_SIZE(count)); });
  bindings.add("__sched_cpufree", deallocate);
}

}  // namespace rouse::posix
