#pragma once

#include <rouse/object.hpp>
#include <utility>

namespace rouse {

/// A plain shared variable, for showing what goes wrong without a lock. Each read and each write is
/// a step, so `++x` is two, and other threads can come between them.
template <class T>
class Shared : protected detail::Variable<T> {
 public:
  using value_type = T;

  Shared(T value = T{}, std::string_view name = {}) : detail::Variable<T>(std::move(value), name) {}

  [[nodiscard]] T read() const {
    return this->step("read", abi::flag::read_only, [](const T& value) { return value; });
  }
  void write(T next) {
    this->step("write", 0, [&](T& value) { std::swap(value, next); });
  }

  operator T() const { return read(); }
  // NOLINTBEGIN(misc-unconventional-assign-operator): returning the variable would invite a read
  void operator=(T next) { write(std::move(next)); }
  void operator=(const Shared& other) { write(other.read()); }
  // NOLINTEND(misc-unconventional-assign-operator)
  void operator+=(const T& amount) { write(read() + amount); }
  void operator-=(const T& amount) { write(read() - amount); }
  void operator++() { *this += 1; }
  void operator--() { *this -= 1; }
  void operator++(int) { *this += 1; }
  void operator--(int) { *this -= 1; }
};

/// A shared variable that can also be read and written in one step.
template <class T>
class Cell : public Shared<T> {
 public:
  using Shared<T>::Shared;
  using Shared<T>::operator=;

  /// Stores `next` and returns what was there.
  T exchange(T next) {
    return this->step("exchange", 0,
                      [&](T& value) { return std::exchange(value, std::move(next)); });
  }
};

}  // namespace rouse
