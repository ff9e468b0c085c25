#pragma once

// Passes a whole value from a forked process to its parent. Both run the same code, so the bytes
// need no format, and an aggregate's members are found by the compiler.

#include <boost/preprocessor/repetition/enum_params.hpp>
#include <boost/preprocessor/repetition/repeat_from_to.hpp>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

#include "core/base/error.hpp"
#include "core/result/result.hpp"

namespace rouse::cli::archive {

struct AnyMember {
  template <class T>
  operator T() const;  // NOLINT(*-explicit-*)
};

/// An aggregate takes as many initialisers as it has members, and no more. Its first few may have
/// no default, so the count goes downwards.
template <class T, std::size_t... index>
constexpr std::size_t count_members(std::index_sequence<index...> /*indices*/) {
  if constexpr (requires { T{(static_cast<void>(index), AnyMember{})...}; }) {
    return sizeof...(index);
  } else {
    return count_members<T>(std::make_index_sequence<sizeof...(index) - 1>{});
  }
}

template <class T>
auto members_of(T& value) {
  constexpr std::size_t count =
      count_members<std::remove_const_t<T>>(std::make_index_sequence<40>{});
#define ROUSE_TIE_MEMBERS(z, n, unused)             \
  if constexpr (count == (n)) {                     \
    auto& [BOOST_PP_ENUM_PARAMS(n, part)] = value;  \
    return std::tie(BOOST_PP_ENUM_PARAMS(n, part)); \
  }
  BOOST_PP_REPEAT_FROM_TO(1, 41, ROUSE_TIE_MEMBERS, ~)
#undef ROUSE_TIE_MEMBERS
}

template <class T>
concept Optional = requires(T value) {
  value.has_value();
};

template <class T>
concept Collection = requires(T value) {
  value.insert(value.end(), *value.begin());
};

class Writer {
 public:
  template <class T>
  void put(const T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else if constexpr (Optional<T>) {
      put(value.has_value());
      if (value) put(*value);
    } else if constexpr (Collection<T>) {
      put(value.size());
      for (const auto& item : value) put(item);
    } else {
      std::apply([&](const auto&... member) { (put(member), ...); }, members_of(value));
    }
  }
  template <class First, class Second>
  void put(const std::pair<First, Second>& pair) {
    put(pair.first);
    put(pair.second);
  }
  void put(const std::string& text) {
    put(text.size());
    bytes += text;
  }
  void put(const core::Operation& op) { put(op.name()); }
  void put(const core::PackedTurns& turns) { put(std::pair(turns.distinct(), turns.order())); }
  void put(const core::Ledger& ledger) { put(std::vector(ledger.begin(), ledger.end())); }
  void put(const core::Coverage& coverage) {
    put(coverage.lists_never_ran);
    for (const auto reach : reaches) put(coverage.lines(reach, reach));
  }

  static constexpr std::array reaches{core::Coverage::Reach::never_ran,
                                      core::Coverage::Reach::alone,
                                      core::Coverage::Reach::concurrent};
  std::string bytes;
};

class Reader {
 public:
  explicit Reader(std::string_view bytes) : bytes_(bytes) {}

  template <class T>
  T next() {
    T value{};
    get(value);
    return value;
  }

 private:
  std::string_view take(std::size_t size) {
    if (size > bytes_.size()) throw core::Error("a worker's report is cut short");
    return std::exchange(bytes_, bytes_.substr(size)).substr(0, size);
  }

  template <class T>
  void get(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      std::memcpy(static_cast<void*>(&value), take(sizeof value).data(), sizeof value);
    } else if constexpr (Optional<T>) {
      if (next<bool>()) value = next<typename T::value_type>();
    } else if constexpr (Collection<T>) {
      value.clear();
      for (auto left = next<std::size_t>(); left > 0; --left)
        value.insert(value.end(), next_item<T>());
    } else {
      std::apply([&](auto&... member) { (get(member), ...); }, members_of(value));
    }
  }
  template <class T>
  auto next_item() {
    if constexpr (requires { typename T::mapped_type; }) {
      return next<std::pair<typename T::key_type, typename T::mapped_type>>();
    } else {
      return next<typename T::value_type>();
    }
  }
  template <class First, class Second>
  void get(std::pair<First, Second>& pair) {
    get(pair.first);
    get(pair.second);
  }
  void get(std::string& text) { text = take(next<std::size_t>()); }
  void get(core::Operation& op) { op = core::Operation::named(next<std::string>()); }
  void get(core::PackedTurns& turns) {
    const auto parts = next<std::pair<core::Schedule, std::string>>();
    turns = core::PackedTurns::from(parts.first, parts.second).value_or(core::PackedTurns{});
  }
  void get(core::Ledger& ledger) {
    for (const auto& entry : next<std::vector<core::Ledger::Entry>>()) ledger.add(entry);
  }
  void get(core::Coverage& coverage) {
    get(coverage.lists_never_ran);
    for (const auto reach : Writer::reaches) {
      for (const auto& line : next<std::vector<core::Location>>()) coverage.note(line, reach);
    }
  }

  std::string_view bytes_;
};

template <class T>
std::string pack(const T& value) {
  Writer writer;
  writer.put(value);
  return std::move(writer.bytes);
}

template <class T>
T unpack(std::string_view bytes) {
  return Reader(bytes).next<T>();
}

}  // namespace rouse::cli::archive
