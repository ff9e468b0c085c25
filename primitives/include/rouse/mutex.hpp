#pragma once

#include <rouse/object.hpp>
#include <rouse/time.hpp>

namespace rouse {
namespace detail {

using Lock = Object<abi::Kind::mutex>;

template <abi::Word flags>
class BasicMutex : public Lock {
 public:
  BasicMutex() : Lock({}) {}
  BasicMutex(std::string_view name) : Lock(name) {}  // NOLINT(google-explicit-constructor)

  void lock() { take(Op::lock, 0); }
  void unlock() { abi::call(Op::unlock, this); }
  [[nodiscard]] bool try_lock() { return take(Op::try_lock, 0); }

  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_for(std::chrono::duration<Rep, Period> timeout) {
    const Alarm alarm{timeout};
    return take(Op::lock, abi::flag::timed);
  }
  template <class Span>
  [[nodiscard]] bool try_lock_until(std::chrono::time_point<Clock, Span> deadline) {
    const Alarm alarm{deadline};
    return take(Op::lock, abi::flag::timed);
  }

  /// Whether the calling thread holds it.
  [[nodiscard]] bool held() const { return abi::call(Op::holds, this) != 0; }

 private:
  [[gnu::always_inline]] bool take(Op op, abi::Word more_flags) {
    const abi::Word outcome = abi::call(op, this, 0, flags | more_flags);
    expect_alive();
    return outcome == abi::word(abi::Outcome::done);
  }
};

}  // namespace detail

/// A lock for std::lock_guard and its relatives. A thread that locks it twice deadlocks.
using Mutex = detail::BasicMutex<0>;

/// A lock that its holder may take again. A wait releases every level and restores them all.
using RecursiveMutex = detail::BasicMutex<abi::flag::reentrant>;

}  // namespace rouse
