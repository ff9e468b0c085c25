// Futexes, and the C++ atomic waits that rouse's overlay header sends here.

#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "primitives/posix/time/time.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

/// A private futex wakes only the threads of one process, even in memory that others share.
const void* in_own_process(const void* word) {
  return core::pointer_to(core::in_process(core::address_of(word), core::running_process));
}

/// Linux keeps private and shared waiters on one word apart.
const void* queue_of(const std::uint32_t* word, int operation) {
  return (operation & FUTEX_PRIVATE_FLAG) != 0
             ? in_own_process(reinterpret_cast<const char*>(word) + 1)
             : word;
}

Word flags_of(const void* queue) {
  return core::address_of(queue) % 2 != 0 ? abi::flag::private_futex : 0;
}

int wait(const std::uint32_t* word, int operation, std::uint32_t expected, Deadline deadline) {
  if (deadline.time != nullptr && !deadline.is_valid()) return EINVAL;
  os::signal_point();
  ask(Op::access, word, sizeof *word,
      abi::flag::read_only | abi::flag::no_acquire | abi::flag::fenced);
  rouse_fiber_access(word, sizeof *word, core::AccessKind::atomic_read);
  core::access_hooks::forget_announcements();
  const void* queue = queue_of(word, operation);
  return *word != expected ? EAGAIN : deadline.ask(Op::wait, queue, 0, flags_of(queue));
}

/// As in Linux, it wakes one waiter even if it is asked to wake none.
long wake(const void* queue, int most) {
  constexpr int many = 256;
  if (most >= many)
    return ask(Op::broadcast, queue, most < static_cast<int>(core::max_threads) ? most : 0,
               flags_of(queue) | abi::flag::fenced);
  long woken = 0;
  while (woken < std::max(most, 1) &&
         ask(Op::signal, queue, 0,
             flags_of(queue) | (woken > 0 ? abi::flag::continued : abi::flag::fenced)) != 0)
    ++woken;
  return woken;
}

[[noreturn]] void refuse(const char* sentence, long number) {
  std::array<char, 24> digits{};
  std::to_chars(digits.begin(), digits.end() - 1, number);
  fail(Verdict::error, sentence, nullptr, digits.data());
}

long futex(std::uint32_t* word, int operation, std::uint32_t value, const timespec* time,
           std::uint32_t bits) {
  if (core::address_of(word) % alignof(std::uint32_t) != 0) return errno_status(EINVAL);
  const int command = operation & FUTEX_CMD_MASK;
  const clockid_t clock =
      (operation & FUTEX_CLOCK_REALTIME) != 0 ? CLOCK_REALTIME : CLOCK_MONOTONIC;
  const bool matches_any = bits == FUTEX_BITSET_MATCH_ANY;
  if (command == FUTEX_WAIT || (command == FUTEX_WAIT_BITSET && matches_any)) {
    return errno_status(wait(word, operation, value, {time, clock, command == FUTEX_WAIT}));
  }
  if (command == FUTEX_WAKE || (command == FUTEX_WAKE_BITSET && matches_any)) {
    return wake(queue_of(word, operation), static_cast<int>(value));
  }
  refuse("{thread} calls futex operation {text}; rouse models only waits and wakes for any bits",
         command);
}

long memory_barrier(int command) {
  constexpr int registered = MEMBARRIER_CMD_PRIVATE_EXPEDITED | MEMBARRIER_CMD_GLOBAL_EXPEDITED;
  // Each command that registers is the bit above the one that it allows.
  constexpr int registrations = registered << 1;
  if (command == MEMBARRIER_CMD_QUERY) return MEMBARRIER_CMD_GLOBAL | registered | registrations;
  unsigned& allowed = process_data().membarrier_registrations;
  if ((command & (command - 1)) != 0 ||
      (command & (MEMBARRIER_CMD_GLOBAL | registered | registrations)) == 0)
    return errno_status(EINVAL);
  ask(Op::access, &allowed, 0, orders_nothing | abi::flag::unless_alone);
  if ((command & registrations) != 0) return allowed |= command >> 1, 0;
  if (command == MEMBARRIER_CMD_PRIVATE_EXPEDITED && (allowed & command) == 0)
    return errno_status(EPERM);
  return ask(Op::fence, 0, 0, abi::flag::everywhere), 0;
}

long system_call(long number, Word first, Word second, Word third, Word fourth, Word fifth,
                 Word sixth) {
  if (number == SYS_futex) {
    return futex(core::pointer_to<std::uint32_t>(first), static_cast<int>(second), third,
                 core::pointer_to<timespec>(fourth), sixth);
  }
  if (number == SYS_membarrier) return memory_barrier(static_cast<int>(first));
  if (number == SYS_rt_sigprocmask)
    return errno_status(change_mask(static_cast<int>(first),
                                    core::pointer_to<std::uint64_t>(second),
                                    core::pointer_to<std::uint64_t>(third)));
  if (number == SYS_gettid) return get_thread_id();
  if (number == SYS_sched_yield) return ask(Op::yield);
  const Address model = os::abilities.has_system ? os::numbered_call(number) : 0;
  if (model == 0) refuse("{thread} calls syscall({text}), which rouse does not model", number);
  return os::call_by_number(model, {first, second, third, fourth, fifth, sixth});
}

}  // namespace

Word call_as_instruction(Word number, Word first, Word second, Word third, Word fourth, Word fifth,
                         Word sixth) {
  const int before = errno;
  const long result = system_call(number, first, second, third, fourth, fifth, sixth);
  const int error = std::exchange(errno, before);
  return result == -1 ? -error : result;
}

void bind_futexes(Bindings& bindings) {
  bindings.add("syscall", system_call);
  bindings.add(
      "rouse_atomic_wait",
      +[](const void* word) { Deadline{}.ask(Op::wait, in_own_process(word), 0, 0); });
  bindings.add(
      "rouse_atomic_notify", +[](const void* word, bool all) {
        ask(all ? Op::broadcast : Op::signal, in_own_process(word));
      });
}

}  // namespace rouse::posix
