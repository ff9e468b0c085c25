#pragma once

// What the primitives have in common. Nothing here is meant for scenarios.

#include <exception>
#include <rouse/abi.hpp>
#include <string_view>

namespace rouse {

/// Thrown by a wait, a sleep or an acquire in a thread that has been interrupted.
struct Interrupted : std::exception {
  [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
};

namespace detail {

using abi::Op;

/// Something that the kernel knows by its address, so it neither moves nor is copied.
template <abi::Kind kind>
class Object {
 public:
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;

 protected:
  explicit Object(std::string_view name, abi::Probe probe = nullptr) {
    abi::call(Op::declare, this, probe, kind, name);
  }
  ~Object() {
    abi::call(Op::retire, this, 0, kind);
    destroyed_ = true;
  }

  void expect_alive() const {
    if (destroyed_)
      abi::fail(Verdict::misuse, "{thread} uses {object} after its destruction", this);
  }

 private:
  volatile bool destroyed_ = false;
};

/// Whether a blocking request succeeded. Throws if it was interrupted.
inline bool succeeded(abi::Word answer) {
  if (answer == abi::word(abi::Outcome::interrupted)) throw Interrupted{};
  return answer == abi::word(abi::Outcome::done);
}

/// Exempts a primitive's own reads and writes from the search for data races.
class Unchecked {
 public:
  Unchecked() { abi::rouse_exempt(1); }
  Unchecked(const Unchecked&) = delete;
  Unchecked& operator=(const Unchecked&) = delete;
  ~Unchecked() { abi::rouse_exempt(-1); }
};

/// A value that the kernel knows by its address. Every operation on it is a step.
template <class T>
class Variable {
 public:
  Variable(const Variable&) = delete;
  Variable& operator=(const Variable&) = delete;

 protected:
  Variable(T value, std::string_view name) : value_(static_cast<T&&>(value)) {
    abi::call(Op::declare, &value_, 0, abi::Kind::object, name);
  }
  ~Variable() { abi::call(Op::retire, &value_, 0, abi::Kind::object); }

  /// Waits for its turn and then calls `operation` on the value, with no other thread running.
  template <class Operation>
  auto step(std::string_view name, abi::Word flags, const Operation& operation) const {
    begin(name, flags);
    return apply(operation);
  }

  /// Returns whether the kernel wants to hear when the operation is over.
  bool begin(std::string_view name, abi::Word flags) const {  // NOLINT(modernize-use-nodiscard)
    constexpr bool is_shown = std::is_integral_v<T> || std::is_enum_v<T> || std::is_pointer_v<T>;
    constexpr abi::Word size = sizeof(std::array<T, 1>);
    return abi::call(Op::access, &value_, is_shown ? size : 0,
                     flags | (std::is_same_v<T, bool> ? abi::flag::boolean : 0) |
                         (is_shown ? 0 : size << abi::flag::size_shift),
                     name) != 0;
  }

  template <class Operation>
  auto apply(const Operation& operation) const {
    const Unchecked unchecked;
    return operation(value_);
  }

  [[nodiscard]] const void* address() const { return &value_; }

 private:
  mutable T value_;
};

}  // namespace detail
}  // namespace rouse
