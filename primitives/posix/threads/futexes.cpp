// Futexes, and the C++ atomic waits that rouse's overlay header sends here.

#include <linux/futex.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "primitives/posix/time/time.hpp"

namespace rouse::posix {
namespace {

/// Linux keeps private and shared waiters on one word apart.
const void* queue_of(const std::uint32_t* word, int operation) {
  return reinterpret_cast<const char*>(word) + ((operation & FUTEX_PRIVATE_FLAG) != 0 ? 1 : 0);
}

Word flags_of(const void* queue) {
  return core::address_of(queue) % 2 != 0 ? abi::flag::private_futex : 0;
}

int wait(const std::uint32_t* word, int operation, std::uint32_t expected, Deadline deadline) {
  if (deadline.time != nullptr && !deadline.is_valid()) return EINVAL;
  ask(Op::access, word, sizeof *word,
      abi::flag::read_only | abi::flag::no_acquire | abi::flag::fenced);
  rouse_fiber_access(word, sizeof *word, core::AccessKind::atomic_read);
  const void* queue = queue_of(word, operation);
  return *word != expected ? EAGAIN : deadline.ask(Op::wait, queue, 0, flags_of(queue));
}

/// It wakes one even if it is asked for none.
long wake(const void* queue, int most) {
  if (most >= static_cast<int>(core::max_threads))
    return ask(Op::broadcast, queue, 0, flags_of(queue) | abi::flag::fenced);
  const Word later = core::circumstances.is_first_edition ? 0 : abi::flag::continued;
  long woken = 0;
  while (woken < std::max(most, 1) &&
         ask(Op::signal, queue, 0, flags_of(queue) | (woken > 0 ? later : abi::flag::fenced)) != 0)
    ++woken;
  return woken;
}

[[noreturn]] void refuse(const char* sentence, long number) {
  std::array<char, 24> digits{};
  std::to_chars(digits.begin(), digits.end() - 1, number);
  fail(Verdict::error, sentence, nullptr, digits.data());
}

long system_call(long number, std::uint32_t* word, int operation, std::uint32_t value,
                 const timespec* time, void* /*second_word*/, std::uint32_t bits) {
  if (number == SYS_gettid) return ask(Op::self) + 1;
  if (number == SYS_sched_yield) return ask(Op::yield);
  if (number != SYS_futex)
    refuse("{thread} calls syscall({text}), which rouse does not model", number);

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

}  // namespace

void bind_futexes(Bindings& bindings) {
  bindings.add("syscall", system_call);
  bindings.add(
      "rouse_atomic_wait", +[](const void* word) { ask(Op::wait, word); });
  bindings.add(
      "rouse_atomic_notify",
      +[](const void* word, bool all) { ask(all ? Op::broadcast : Op::signal, word); });
}

}  // namespace rouse::posix
