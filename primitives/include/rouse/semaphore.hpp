#pragma once

#include <cstdint>
#include <rouse/object.hpp>
#include <rouse/time.hpp>

namespace rouse {

/// A counting semaphore. Any waiter may get a permit that is released.
class Semaphore : detail::Variable<std::int32_t> {
 public:
  Semaphore(int count = 0, std::string_view name = {}) : Variable(count, name) {
    if (count < 0)
      abi::fail(Verdict::misuse, "{thread} gives {object} a negative count", address());
  }

  void acquire() { take(abi::flag::interruptible); }
  void acquire_uninterruptibly() { take(0); }

  [[nodiscard]] bool try_acquire() {
    return step("try-acquire", abi::flag::peek,
                [](std::int32_t& count) { return count > 0 && count-- > 0; });
  }
  template <class Rep, class Period>
  [[nodiscard]] bool try_acquire_for(std::chrono::duration<Rep, Period> timeout) {
    const detail::Alarm alarm{timeout};
    return take(abi::flag::interruptible | abi::flag::timed);
  }
  [[nodiscard]] bool try_acquire_until(Time deadline) {
    const detail::Alarm alarm{deadline};
    return take(abi::flag::interruptible | abi::flag::timed);
  }

  void release(int permits = 1) {
    if (permits < 0)
      abi::fail(Verdict::misuse, "{thread} releases less than nothing to {object}", address());
    abi::call(abi::Op::release, address(), sizeof(std::int32_t), 0, "release");
    apply([&](std::int32_t& count) { count += permits; });
  }

  [[nodiscard]] int available() const {
    return step("read", abi::flag::read_only | abi::flag::peek,
                [](std::int32_t count) { return count; });
  }

 private:
  bool take(abi::Word flags) {
    const abi::Word outcome = abi::call(abi::Op::await, address(), abi::guard(~0U, 0),
                                        flags | abi::flag::negated, "acquire");
    if (!detail::succeeded(outcome)) return false;
    apply([](std::int32_t& count) { --count; });
    return true;
  }
};

}  // namespace rouse
