#pragma once

#include <initializer_list>
#include <limits>
#include <rouse/abi.hpp>
#include <rouse/show.hpp>
#include <string_view>

/// Defines a scenario; its body follows in braces. After the name and a one-line summary may come
/// any of `.topic`, `.lesson`, `.fix`, `.defaults` and `.expect`, in that order.
#define ROUSE_SCENARIO(...) ROUSE_DETAIL_NUMBERED(__COUNTER__, __VA_ARGS__, )
#define ROUSE_DETAIL_NUMBERED(number, ...) ROUSE_DETAIL_SCENARIO(number, __VA_ARGS__)
#define ROUSE_DETAIL_SCENARIO(number, title, ...)                                              \
  static void rouse_body_##number();                                                           \
  static constexpr ::rouse::abi::Scenario rouse_scenario_##number{                             \
      .body = rouse_body_##number,                                                             \
      .file = __FILE__,                                                                        \
      .line = __LINE__,                                                                        \
      .name = title __VA_OPT__(, .summary = __VA_ARGS__)};                                     \
  [[gnu::used,                                                                                 \
    gnu::section(                                                                              \
        "rouse_scenarios")]] static const ::rouse::abi::Scenario* const rouse_entry_##number = \
      &rouse_scenario_##number;                                                                \
  static void rouse_body_##number()

namespace rouse {

/// A whole number that `--set NAME=VALUE` can change.
inline int param(std::string_view name, int fallback, int minimum = std::numeric_limits<int>::min(),
                 int maximum = std::numeric_limits<int>::max()) {
  return static_cast<int>(abi::call(abi::Op::param, fallback, minimum, maximum, name));
}

/// The index of the word that `--set NAME=WORD` picks.
inline int param(std::string_view name, std::initializer_list<const char*> words,
                 int fallback = 0) {
  return static_cast<int>(abi::call(abi::Op::option, fallback, words.begin(), words.size(), name));
}

/// Ends the search with the verdict `assertion` unless the condition holds.
template <class Condition>
[[gnu::always_inline]] inline void check(const Condition& holds, std::string_view message = {}) {
  if (holds) return;
  abi::fail(Verdict::assertion,
            message.empty() ? "{thread} fails a check" : "{thread} fails a check: {text}", nullptr,
            message);
}

/// Every value from 0 to `count - 1`, each in runs of its own.
inline int choose(int count) { return static_cast<int>(abi::call(abi::Op::choose, count)); }

/// Lets other threads run here.
inline void yield() { abi::call(abi::Op::yield); }

/// Repeats `body` without end, and tells rouse that this is no livelock.
template <class Body>
[[noreturn]] void forever(Body&& body) {
  struct Loop {
    ~Loop() { abi::call(abi::Op::leave_loop); }
  } const loop;
  for (;;) {
    abi::call(abi::Op::forever);
    body();
  }
}

/// Calls `body`, which must return in every fair run; if not, the verdict is `starvation`.
template <class Body>
decltype(auto) eventually(std::string_view text, Body&& body) {
  struct Hope {
    ~Hope() { abi::call(abi::Op::leave_eventually); }
  };
  abi::call(abi::Op::enter_eventually, 0, 0, 0, text);
  const Hope hope;
  return body();
}

/// Adds the values, shown with a space between, to the set of outcomes that the report lists.
template <class First, class... Rest>
void outcome(const First& first, const Rest&... rest) {
  abi::call(abi::Op::outcome, 0, 0, 0, (rouse::show(first) + ... + (" " + rouse::show(rest))));
}

/// Puts a line of your own in the trace.
inline void note(std::string_view text) { abi::call(abi::Op::note, 0, +"note", 0, text); }

}  // namespace rouse
