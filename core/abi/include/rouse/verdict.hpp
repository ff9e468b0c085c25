#pragma once

#include <array>
#include <cstddef>
#include <iosfwd>
#include <string_view>

namespace rouse {

enum class Verdict {
  ok,
  no_bug_found,
  deadlock,
  starvation,
  livelock,
  assertion,
  data_race,
  use_after_free,
  non_linearizable,
  misuse,
  crash,
  unreached,
  error,
  incomplete,
};

/// How reports spell each verdict, in the order of the enumeration.
inline constexpr std::array<std::string_view, 14> verdict_names{
    "ok",        "no-bug-found", "deadlock",       "starvation",       "livelock",
    "assertion", "data-race",    "use-after-free", "non-linearizable", "misuse",
    "crash",     "unreached",    "error",          "incomplete"};

constexpr std::string_view to_string(Verdict verdict) {
  return verdict_names[static_cast<std::size_t>(verdict)];
}

constexpr bool is_bug(Verdict verdict) {
  return verdict >= Verdict::deadlock && verdict <= Verdict::unreached;
}

constexpr bool operator==(Verdict verdict, std::string_view name) {
  return to_string(verdict) == name;
}

template <class Traits>
std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& out,
                                             Verdict verdict) {
  return out << to_string(verdict);
}

}  // namespace rouse
