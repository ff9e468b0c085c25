#pragma once

#include <functional>
#include <rouse/mutex.hpp>
#include <utility>

namespace rouse {

/// How a timed wait ended. It is true unless it timed out, and compares with std::cv_status.
struct Wakeup {
  bool timed_out;

  operator bool() const { return !timed_out; }  // NOLINT(google-explicit-constructor)

  template <class Status>
  requires requires { Status::no_timeout; }
  bool operator==(Status status) const { return timed_out == (status == Status::timeout); }
};

/// A condition variable of one lock. What a signal does is up to `--semantics`.
class Condition : detail::Object<abi::Kind::condition> {
 public:
  /// The predicate says what waiters wait for. It changes no behaviour, and lets a report tell that
  /// a thread sleeps although it could go on.
  Condition(detail::Lock& lock, std::string_view name = {}, std::function<bool()> predicate = {})
      : Object(name, predicate ? evaluate : nullptr),
        lock_(lock),
        predicate_(std::move(predicate)) {}

  void wait() { sleep(0); }

  template <class Predicate>
  void wait(Predicate is_ready) {
    while (!is_ready()) wait();
  }

  template <class Rep, class Period>
  Wakeup wait_for(std::chrono::duration<Rep, Period> timeout) {
    const detail::Alarm alarm{timeout};
    return {!sleep(abi::flag::timed)};
  }
  Wakeup wait_until(Time deadline) {
    const detail::Alarm alarm{deadline};
    return {!sleep(abi::flag::timed)};
  }

  /// These return the predicate's last value.
  template <class Rep, class Period, class Predicate>
  bool wait_for(std::chrono::duration<Rep, Period> timeout, Predicate is_ready) {
    return wait_timed(timeout, is_ready);
  }
  template <class Predicate>
  bool wait_until(Time deadline, Predicate is_ready) {
    return wait_timed(deadline, is_ready);
  }

  void signal() { ask(abi::Op::signal); }
  void broadcast() { ask(abi::Op::broadcast); }

  /// Whether nobody sleeps on it.
  [[nodiscard]] bool empty() const { return ask(abi::Op::waiters) == 0; }

 private:
  static abi::Word evaluate(const void* object) {
    return static_cast<const Condition*>(static_cast<const Object*>(object))->predicate_() ? 1 : 0;
  }

  [[gnu::always_inline]] abi::Word ask(abi::Op op) const {  // NOLINT(modernize-use-nodiscard)
    expect_alive();
    return abi::call(op, this);
  }

  [[gnu::always_inline]] bool sleep(abi::Word flags) {
    expect_alive();
    return detail::succeeded(
        abi::call(abi::Op::wait, this, &lock_, flags | abi::flag::interruptible));
  }

  template <class Limit, class Predicate>
  bool wait_timed(Limit limit, Predicate& is_ready) {
    if (is_ready()) return true;
    const detail::Alarm alarm{limit};
    while (sleep(abi::flag::timed)) {
      if (is_ready()) return true;
    }
    return is_ready();
  }

  detail::Lock& lock_;
  std::function<bool()> predicate_;
};

}  // namespace rouse
