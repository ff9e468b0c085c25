#pragma once

#include <chrono>
#include <sstream>
#include <string>
#include <string_view>
#include <type_traits>

namespace rouse {

/// A value as a trace shows it: numbers, text, times, containers, pairs and optionals of these, and
/// anything that has `<<`. A pointer is not shown by its address, which means nothing to a reader.
template <class T>
std::string show(const T& value);

namespace detail {

template <class T>
std::string show_scalar(const T& value) {
  if constexpr (std::is_same_v<T, bool>) {
    return value ? "true" : "false";
  } else if constexpr (std::is_same_v<T, char>) {
    return std::string(1, value);
  } else if constexpr (std::is_integral_v<T>) {
    return std::to_string(value);
  } else if constexpr (std::is_pointer_v<T>) {
    return value == nullptr ? "null" : "non-null";
  } else if constexpr (requires(std::ostream & out) { out << value; }) {
    std::ostringstream text;
    text << value;
    return text.str();
  } else if constexpr (std::is_enum_v<T>) {
    return std::to_string(static_cast<long long>(value));
  } else {
    return "?";
  }
}

template <class T>
std::string show_items(const T& items) {
  std::string text = "[";
  for (const auto& item : items) text += (text.size() > 1 ? ", " : "") + rouse::show(item);
  return text + "]";
}

/// std::queue, std::stack and std::priority_queue keep their items in a protected member.
template <class Adaptor>
struct Opened : Adaptor {
  static const auto& items(const Adaptor& adaptor) { return adaptor.*(&Opened::c); }
};

}  // namespace detail

template <class T>
std::string show(const T& value) {
  if constexpr (std::is_convertible_v<const T&, std::string_view>) {
    return std::string(std::string_view(value));
  } else if constexpr (requires { value.time_since_epoch(); }) {
    return rouse::show(value.time_since_epoch());
  } else if constexpr (requires { typename T::period; }) {
    return rouse::show(std::chrono::duration<double, std::milli>(value).count()) + " ms";
  } else if constexpr (requires { std::begin(value); }) {
    return detail::show_items(value);
  } else if constexpr (requires { typename T::container_type; }) {
    return detail::show_items(detail::Opened<T>::items(value));
  } else if constexpr (requires { typename T::second_type; }) {
    return rouse::show(value.first) + ": " + rouse::show(value.second);
  } else if constexpr (requires { value.has_value(), *value; }) {
    return value.has_value() ? rouse::show(*value) : "none";
  } else if constexpr (requires { typename T::element_type; }) {
    return rouse::show(value.get());
  } else if constexpr (requires { value.load(); }) {
    return rouse::show(value.load());
  } else if constexpr (requires {
                         typename T::value_type;
                         value.read();
                       }) {
    return rouse::show(value.read());
  } else {
    return detail::show_scalar(value);
  }
}

}  // namespace rouse
