#pragma once

#include <atomic>
#include <cstddef>
#include <optional>
#include <rouse/object.hpp>
#include <utility>

namespace rouse {

/// As std::atomic, with a name. Each operation is a step.
template <class T>
class Atomic : detail::Variable<T> {
  static_assert(std::is_trivially_copyable_v<T>);
  using Difference = std::conditional_t<std::is_pointer_v<T>, std::ptrdiff_t, T>;
  static constexpr std::size_t size = sizeof(std::array<T, 1>);
  using MemoryOrder = std::memory_order;
  static constexpr MemoryOrder seq_cst = std::memory_order_seq_cst;

 public:
  using value_type = T;

  Atomic(T value = T{}, std::string_view name = {}) : detail::Variable<T>(value, name) {}

  T load(MemoryOrder order = seq_cst) const {  // NOLINT(modernize-use-nodiscard)
    const bool must_report = this->begin("load", flags(order) | abi::flag::read_only);
    return reported(must_report, present());
  }
  void store(T next, MemoryOrder order = seq_cst) {
    modify("store", flags(order) | abi::flag::write_only, [&](T /*old*/) { return next; });
  }
  T exchange(T next, MemoryOrder order = seq_cst) {
    return modify("exchange", flags(order), [&](T /*old*/) { return next; });
  }

  bool compare_exchange_strong(T& expected, T next, MemoryOrder success = seq_cst,
                               std::optional<MemoryOrder> failure = {}) {
    return compare_exchange(expected, next, false, success, failure.value_or(success));
  }
  /// May fail for no reason, within the budget of `--spurious`.
  bool compare_exchange_weak(T& expected, T next, MemoryOrder success = seq_cst,
                             std::optional<MemoryOrder> failure = {}) {
    return compare_exchange(expected, next, true, success, failure.value_or(success));
  }

  T fetch_add(Difference amount, MemoryOrder order = seq_cst) {
    return modify("update", flags(order), [&](T old) { return plus(old, amount); });
  }
  T fetch_sub(Difference amount, MemoryOrder order = seq_cst) {
    return modify("update", flags(order), [&](T old) { return minus(old, amount); });
  }
  T fetch_and(T bits, MemoryOrder order = seq_cst) {
    return modify("update", flags(order), [&](T old) { return old & bits; });
  }
  T fetch_or(T bits, MemoryOrder order = seq_cst) {
    return modify("update", flags(order), [&](T old) { return old | bits; });
  }
  T fetch_xor(T bits, MemoryOrder order = seq_cst) {
    return modify("update", flags(order), [&](T old) { return old ^ bits; });
  }

  /// Sleeps until it is notified and finds another value.
  void wait(T old, MemoryOrder order = seq_cst) const {
    while (same(load(order), old)) abi::call(abi::Op::wait, this->address());
  }
  void notify_one() { abi::call(abi::Op::signal, this->address()); }
  void notify_all() { abi::call(abi::Op::broadcast, this->address()); }

  operator T() const { return load(); }
  T operator=(T next) {  // NOLINT(misc-unconventional-assign-operator): as std::atomic
    store(next);
    return next;
  }
  T operator++() { return *this += 1; }
  T operator--() { return *this -= 1; }
  T operator++(int) { return fetch_add(1); }
  T operator--(int) { return fetch_sub(1); }
  T operator+=(Difference amount) { return plus(fetch_add(amount), amount); }
  T operator-=(Difference amount) { return minus(fetch_sub(amount), amount); }
  T operator&=(T bits) { return fetch_and(bits) & bits; }
  T operator|=(T bits) { return fetch_or(bits) | bits; }
  T operator^=(T bits) { return fetch_xor(bits) ^ bits; }

 private:
  static abi::Word flags(MemoryOrder order) {
    return abi::flag::of_order(static_cast<int>(order)) | abi::flag::atomic;
  }

  template <class Result>
  static Result reported(bool must_report, Result result) {
    if (must_report) abi::call(abi::Op::stored);
    return result;
  }

  [[nodiscard]] T present() const {
    return this->apply([](T value) { return value; });
  }

  // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): as std::atomic
  static bool same(const T& a, const T& b) { return __builtin_memcmp(&a, &b, size) == 0; }

  // Atomic integers wrap round, signed ones too.
  static T plus(T value, Difference amount) {
    if constexpr (std::is_integral_v<T>) {
      __builtin_add_overflow(value, amount, &value);
      return value;
    } else {
      return value + amount;
    }
  }
  static T minus(T value, Difference amount) {
    if constexpr (std::is_integral_v<T>) {
      __builtin_sub_overflow(value, amount, &value);
      return value;
    } else {
      return value - amount;
    }
  }

  template <class Next>
  T modify(std::string_view name, abi::Word how, const Next& next) {
    const bool must_report = this->begin(name, how);
    return reported(must_report, this->apply([&](T& value) {
      return std::exchange(value, static_cast<T>(next(value)));
    }));
  }

  bool compare_exchange(T& expected, T next, bool is_weak, MemoryOrder success,
                        MemoryOrder failure) {
    const T wanted = expected;
    const bool must_report = this->begin(
        {reinterpret_cast<const char*>(&wanted), size},
        abi::flag::of_comparison(static_cast<int>(success), static_cast<int>(failure), is_weak) |
            abi::flag::atomic);
    if (const T seen = present(); !same(seen, wanted)) {
      expected = reported(must_report, seen);
      return false;
    }
    if (is_weak && abi::call(abi::Op::may_fail, this->address()) != 0)
      return reported(must_report, false);
    abi::call(abi::Op::commit, this->address(), 0, flags(success));
    this->apply([&](T& value) { value = next; });
    return reported(must_report, true);
  }
};

/// As std::atomic_thread_fence, and seen by rouse::explore too.
inline void fence(std::memory_order order = std::memory_order_seq_cst) {
  abi::call(abi::Op::fence, 0, 0, abi::flag::of_order(static_cast<int>(order)));
}

}  // namespace rouse
