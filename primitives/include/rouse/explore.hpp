#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <ostream>
#include <rouse/abi.hpp>
#include <rouse/explore_abi.hpp>
#include <rouse/modes.hpp>
#include <set>
#include <string>
#include <string_view>

namespace rouse {

/// The options of `rouse check` that a test is likely to set. `more` takes any others.
struct Options {
  Semantics semantics = Semantics::mesa;
  std::optional<int> spurious{};
  Order wake = Order::any;
  Order entry = Order::any;
  Fairness fairness = Fairness::strong;
  int early_timeouts = 2;
  std::map<std::string, int> params{};
  std::string more{};
};

struct Result {
  Verdict verdict = Verdict::error;
  std::string message;
  /// Everything that was passed to `outcome` in any run.
  std::set<std::string> outcomes;
  /// What an `ok` does not vouch for.
  std::set<std::string> not_covered;
  std::uint64_t states = 0;
  /// The reports that `rouse check` would give.
  std::string text;
  std::string json;

  [[nodiscard]] bool ok() const {
    return verdict == Verdict::ok || verdict == Verdict::no_bug_found;
  }

  friend std::ostream& operator<<(std::ostream& out, const Result& result) {
    return out << result.text;
  }
};

namespace detail {

inline void receive(void* target, abi::Field field, const char* data, std::size_t length) {
  Result& result = *static_cast<Result*>(target);
  const std::string text(data, length);
  if (field == abi::Field::verdict) result.verdict = static_cast<Verdict>(std::stoi(text));
  if (field == abi::Field::message) result.message = text;
  if (field == abi::Field::outcome) result.outcomes.insert(text);
  if (field == abi::Field::not_covered) result.not_covered.insert(text);
  if (field == abi::Field::states) result.states = std::stoull(text);
  if (field == abi::Field::text) result.text = text;
  if (field == abi::Field::json) result.json = text;
}

inline std::string spell(const Options& options) {
  std::string text;
  const auto add = [&](std::string_view name, std::string_view value) {
    text.append("--").append(name).append(" ").append(value).append(" ");
  };
  const auto budget = [](int count) {
    return count == unlimited ? "unlimited" : std::to_string(count);
  };
  add("semantics", semantics_names[static_cast<int>(options.semantics)]);
  if (options.spurious) add("spurious", budget(*options.spurious));
  add("wake", order_names[static_cast<int>(options.wake)]);
  add("entry", order_names[static_cast<int>(options.entry)]);
  add("fairness", fairness_names[static_cast<int>(options.fairness)]);
  add("early-timeouts", budget(options.early_timeouts));
  for (const auto& [name, value] : options.params) add("set", name + "=" + std::to_string(value));
  return text + options.more;
}

}  // namespace detail

/// Checks `body` as `rouse check` would, with options such as "--semantics hoare". The search runs
/// in a child process, so every run starts from the caller's memory as it is now, and leaves it so.
template <class Body>
Result explore(Body body, const char* options) {
  Result result;
  abi::rouse_explore([](void* function) { (*static_cast<Body*>(function))(); }, &body, options,
                     detail::receive, &result);
  return result;
}

template <class Body>
Result explore(Body body, const Options& options = {}) {
  return explore(std::move(body), detail::spell(options).c_str());
}

}  // namespace rouse
