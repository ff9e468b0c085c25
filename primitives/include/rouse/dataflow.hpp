#pragma once

#include <cstdint>
#include <optional>
#include <rouse/object.hpp>
#include <utility>

namespace rouse {

/// The value of a dataflow variable that only says "now".
struct Unit {
  bool operator==(const Unit&) const = default;
};

/// A single-assignment variable. Reading it waits until it is bound.
template <class T = Unit>
class Dataflow : detail::Variable<std::uint32_t> {
 public:
  Dataflow() : Variable(0, {}) {}
  explicit Dataflow(std::string_view name) : Variable(0, name) {}

  /// Binding it again is a misuse, unless the values are equal.
  void bind(T value = T{}) {
    abi::call(abi::Op::release, address(), 0, 0, "bind");
    apply([&](std::uint32_t& bound) {
      if (std::exchange(bound, 1) == 0) {
        value_.emplace(std::move(value));
      } else if (!equals(value)) {
        abi::fail(Verdict::misuse, "{thread} binds {object} to a second value", address());
      }
    });
  }

  const T& get() const {  // NOLINT(modernize-use-nodiscard): also used just to wait
    // Once bound it never changes, so reading it then needs no scheduling point.
    if (apply([](std::uint32_t bound) { return bound != 0; })) {
      abi::call(abi::Op::settled, address());
    } else {
      detail::succeeded(abi::call(abi::Op::await, address(), abi::guard(1, 1),
                                  abi::flag::interruptible | abi::flag::read_only, "read"));
    }
    return *value_;
  }
  void wait() const { get(); }

  [[nodiscard]] bool is_bound() const {
    return step("test", abi::flag::read_only, [](std::uint32_t bound) { return bound != 0; });
  }

 private:
  [[nodiscard]] bool equals(const T& value) const {
    if constexpr (requires { value == value; }) {
      return *value_ == value;
    } else {
      return false;
    }
  }

  std::optional<T> value_;
};

}  // namespace rouse
