#pragma once

#include <functional>
#include <rouse/object.hpp>
#include <rouse/show.hpp>
#include <utility>

namespace rouse {
namespace detail {

/// A function that the kernel calls between steps. Whatever it changes is discarded.
template <abi::Kind kind, class Value>
class Probe {
 public:
  Probe(std::string_view text, std::function<Value()> function) : function_(std::move(function)) {
    abi::call(Op::declare, this, &evaluate, kind, text);
  }
  Probe(const Probe&) = delete;
  Probe& operator=(const Probe&) = delete;
  ~Probe() { abi::call(Op::retire, this, 0, kind); }

 private:
  static abi::Word evaluate(const void* self) {
    const Value value = static_cast<const Probe*>(self)->function_();
    if constexpr (kind == abi::Kind::watch) {
      return abi::call(Op::outcome, 0, 0, 0, value);
    } else {
      return value ? 1 : 0;
    }
  }

  std::function<Value()> function_;
};

}  // namespace detail

/// Must hold whenever a lock is released or handed over, and after each step of a thread that holds
/// none, for as long as it is in scope.
using Invariant = detail::Probe<abi::Kind::invariant, bool>;

/// Must hold at one of those moments in at least one run, or the verdict is `unreached`.
using Sometimes = detail::Probe<abi::Kind::sometimes, bool>;

/// Shows a variable, or the result of a function, in the trace whenever it changes.
class Watch : detail::Probe<abi::Kind::watch, std::string> {
 public:
  template <class T>
  Watch(std::string_view name, T&& source) : Probe(name, reader(std::forward<T>(source))) {}

 private:
  template <class T>
  static std::function<std::string()> reader(T&& source) {
    if constexpr (std::is_invocable_v<T&>) {
      return [function = std::forward<T>(source)]() mutable { return rouse::show(function()); };
    } else {
      static_assert(std::is_lvalue_reference_v<T>, "watch a variable, or a lambda that computes");
      return [&source] { return rouse::show(source); };
    }
  }
};

}  // namespace rouse
