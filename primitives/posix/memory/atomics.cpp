// The atomic operations of instrumented code. Each is a scheduling point, and then a plain
// operation, since no other thread runs meanwhile.

#include <algorithm>
#include <functional>
#include <string>
#include <utility>

#include "core/guest/circumstances.hpp"
#include "core/guest/fresh_heap.hpp"
#include "core/platform/hidden_values.hpp"
#include "primitives/posix/runtime.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

namespace flag = abi::flag;
using core::AccessKind;

std::span<const Address> static_guards;

int order_in(int order_and_hints) { return order_and_hints & 0x7; }
Word order_flags(int order) { return flag::of_order(order_in(order)); }

/// Whether the kernel wants to hear when an operation is over.
using Report = bool;

[[gnu::always_inline]] inline Report begin(const void* object, std::size_t size, Word flags,
                                           std::string_view name) {
  os::signal_point();
  const Report report = ask(Op::access, object, size, flags | flag::atomic, name) != 0;
  rouse_fiber_access(
      object, size,
      (flags & flag::read_only) != 0 ? AccessKind::atomic_read : AccessKind::atomic_write);
  return report;
}

template <class T>
[[gnu::always_inline]] inline T after_load(Report report, T result) {
  if (report) ask(Op::stored);
  return result;
}

/// A narrated run reports each store at once, since by the next request the word may have been
/// changed again or freed.
template <class T>
[[gnu::always_inline]] inline T after_store(Report report, T result) {
  return after_load(report || core::circumstances.is_narrated, result);
}

/// This avoids memcmp, whose reads would count as plain accesses.
[[gnu::always_inline]] inline bool are_equal(const void* a, const void* b, std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) {
    if (static_cast<const volatile char*>(a)[i] != static_cast<const char*>(b)[i]) return false;
  }
  return true;
}

bool compare_exchange(void* object, void* expected, const void* next, std::size_t size,
                      bool is_weak, int success, int failure) {
  note_read(expected, size);
  const Report report =
      begin(object, size, flag::of_comparison(order_in(success), order_in(failure), is_weak),
            {static_cast<const char*>(expected), size});
  for (std::size_t i = 0; core::circumstances.has_fresh_classes && i < size / sizeof(Address); ++i)
    core::note_use_as_number(static_cast<const Address*>(expected)[i]);
  if (!are_equal(object, expected, size)) {
    note_write(expected, size);
    core::processor::move_bytes(expected, object, size);
    return after_load(report, false);
  }
  if (is_weak && ask(Op::may_fail, object) != 0) return after_load(report, false);
  ask(Op::commit, object, 0, order_flags(success) | flag::atomic);
  rouse_fiber_access(object, size, AccessKind::atomic_write);
  core::processor::move_bytes(object, next, size);
  return after_store(report, true);
}

template <class T>
struct Atomics {
  static T load(const T* object, int order) {
    if constexpr (sizeof(T) == 1) {
      // A test of a local static's guard is no step. The guard changes only once, and
      // __cxa_guard_acquire has the scheduling point for that.
      if (std::binary_search(static_guards.begin(), static_guards.end(),
                             core::address_of(object))) {
        if (*object != 0) ask(Op::settled, object);
        return *object;
      }
    }
    const Report report = begin(object, sizeof(T), order_flags(order) | flag::read_only, "load");
    const T value = after_load(report, *object);
    // clang 14 leaves the original instruction after its call, and that must not pass for an
    // acquire.
    if (report) rouse_fiber_access(object, sizeof(T), AccessKind::atomic_read);
    return value;
  }
  static void store(T* object, T next, int order) {
    const Report report = begin(object, sizeof(T), order_flags(order) | flag::write_only, "store");
    after_store(report, *object = next);
  }
  static T exchange(T* object, T next, int order) {
    const Report report = begin(object, sizeof(T), order_flags(order), "exchange");
    return after_store(report, std::exchange(*object, next));
  }
  template <class Combine>
  static T update(T* object, T operand, int order) {
    const Report report = begin(object, sizeof(T), order_flags(order), "update");
    const T before = std::exchange(*object, static_cast<T>(Combine{}(*object, operand)));
    if constexpr (sizeof(T) == sizeof(int) || sizeof(T) == sizeof(Word)) {
      if (core::hidden::source != nullptr)
        core::hidden::count(object, sizeof(T), core::address_of(__builtin_return_address(0)) - 1);
    }
    return after_store(report, before);
  }
  template <bool is_weak>
  static int compare(T* object, T* expected, T next, int success, int failure) {
    return compare_exchange(object, expected, &next, sizeof(T), is_weak, success, failure) ? 1 : 0;
  }
  static T compare_value(T* object, T expected, T next, int success, int failure) {
    compare_exchange(object, &expected, &next, sizeof(T), false, success, failure);
    return expected;
  }

  /// Under the instrumentation's names, and those of libatomic, which clang calls for wide types.
  static void bind(Bindings& bindings) {
    const auto add = [&](const std::string& operation, auto* function) {
      bindings.add("__tsan_atomic" + std::to_string(sizeof(T) * 8) + "_" + operation, function);
      bindings.add("__atomic_" + operation + "_" + std::to_string(sizeof(T)), function);
    };
    add("load", load);
    add("store", store);
    add("exchange", exchange);
    add("fetch_add", update<std::plus<>>);
    add("fetch_sub", update<std::minus<>>);
    add("fetch_and", update<std::bit_and<>>);
    add("fetch_or", update<std::bit_or<>>);
    add("fetch_xor", update<std::bit_xor<>>);
    add("fetch_nand", update<decltype([](T a, T b) { return ~(a & b); })>);
    add("compare_exchange", compare<false>);
    add("compare_exchange_strong", compare<false>);
    add("compare_exchange_weak", compare<true>);
    add("compare_exchange_val", compare_value);
  }
};

void bind_any_size(Bindings& bindings) {
  using std::size_t;
  bindings.add(
      "__atomic_load", +[](size_t size, void* object, void* result, int order) {
        const Report report = begin(object, size, order_flags(order) | flag::read_only, "load");
        note_write(result, size);
        core::processor::move_bytes(result, object, size);
        after_load(report, 0);
      });
  bindings.add(
      "__atomic_store", +[](size_t size, void* object, void* next, int order) {
        note_read(next, size);
        const Report report = begin(object, size, order_flags(order) | flag::write_only, "store");
        core::processor::move_bytes(object, next, size);
        after_load(report, 0);
      });
  bindings.add(
      "__atomic_exchange", +[](size_t size, char* object, char* next, char* result, int order) {
        note_read(next, size);
        const Report report = begin(object, size, order_flags(order), "exchange");
        note_write(result, size);
        for (size_t i = 0; i < size; ++i) result[i] = std::exchange(object[i], next[i]);
        after_load(report, 0);
      });
  bindings.add(
      "__atomic_compare_exchange",
      +[](size_t size, void* object, void* expected, void* next, int success, int failure) {
        return compare_exchange(object, expected, next, size, false, success, failure);
      });
  bindings.add(
      "rouse_weak_exchange",
      +[](size_t size, void* object, void* expected, void* next, int success, int failure) -> int {
        return compare_exchange(object, expected, next, size, true, success, failure);
      });
  bindings.add(
      "__atomic_is_lock_free", +[](size_t size) { return size <= sizeof(Word); });
}

}  // namespace

void bind_atomics(Bindings& bindings, std::span<const Address> guards) {
  static_guards = guards;
  Atomics<std::uint8_t>::bind(bindings);
  Atomics<std::uint16_t>::bind(bindings);
  Atomics<std::uint32_t>::bind(bindings);
  Atomics<std::uint64_t>::bind(bindings);
  Atomics<__uint128_t>::bind(bindings);
  bind_any_size(bindings);
  bindings.add(
      "__tsan_atomic_thread_fence", +[](int order) { ask(Op::fence, 0, 0, order_flags(order)); });
  bindings.add(
      {"__tsan_atomic_signal_fence", "__atomic_feraiseexcept"}, +[] {});
}

}  // namespace rouse::posix
