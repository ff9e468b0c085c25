#include <algorithm>

#include "core/base/error.hpp"
#include "reports/json.hpp"
#include "reports/json_value.hpp"

namespace rouse::reports {
namespace {

using core::Error;

constexpr int deepest_nesting = 64;

/// A JSON value that knows its place in the file, for errors.
class Node {
 public:
  Node(const Json& json, std::string path) : json_(json), path_(std::move(path)) {}

  [[nodiscard]] bool has(const std::string& key) const {
    return json_.is_object() && json_.contains(key) && !json_[key].is_null();
  }
  Node operator[](const std::string& key) const {
    expect(json_.is_object(), "an object");
    const std::string path = path_.empty() ? key : path_ + "." + key;
    if (!json_.contains(key)) throw Error(path + " is missing");
    return {json_[key], path};
  }

  [[nodiscard]] bool is_null() const { return json_.is_null(); }
  [[nodiscard]] bool is_true() const { return json_ == true; }
  [[nodiscard]] std::string text() const {
    expect(json_.is_string(), "a string");
    return json_.get<std::string>();
  }
  [[nodiscard]] std::uint32_t number() const {
    expect(json_.is_number_unsigned() && json_ <= ~std::uint32_t{0}, "a whole number, 0 or more");
    return json_.get<std::uint32_t>();
  }

  [[nodiscard]] std::uint64_t large_number() const {
    expect(json_.is_number_unsigned(), "a whole number, 0 or more");
    return json_.get<std::uint64_t>();
  }

  template <std::size_t size>
  [[nodiscard]] int index_in(const std::array<std::string_view, size>& names,
                             const char* what) const {
    const auto found = std::find(names.begin(), names.end(), text());
    expect(found != names.end(), what);
    return static_cast<int>(found - names.begin());
  }

  /// The list under `key`, with `read` applied to each item. It is empty if there is none.
  template <class Read>
  [[nodiscard]] auto list(const std::string& key, Read read) const {
    std::vector<std::invoke_result_t<Read, Node>> items;
    if (!has(key)) return items;
    const Node array = (*this)[key];
    array.expect(array.json_.is_array(), "a list");
    for (const Json& item : array.json_) {
      items.push_back(
          std::invoke(read, Node(item, array.path_ + "[" + std::to_string(items.size()) + "]")));
    }
    return items;
  }

  /// The members that are strings or whole numbers, as text.
  [[nodiscard]] core::Options scalars() const {
    expect(json_.is_object(), "an object");
    core::Options members;
    for (const auto& member : json_.items()) {
      const Json& value = member.value();
      if (value.is_object()) continue;
      members.emplace_back(member.key(),
                           value.is_number_integer() ? value.dump() : (*this)[member.key()].text());
    }
    return members;
  }

  void expect(bool holds, const std::string& what) const {
    if (!holds) throw Error((path_.empty() ? "the file" : path_) + " should be " + what);
  }

 private:
  const Json& json_;
  std::string path_;
};

Json parse(const std::string& text) {
  try {
    return Json::parse(text, [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
      if (depth > deepest_nesting) throw Error("it nests more than 64 levels deep");
      return true;
    });
  } catch (const Json::exception& error) {
    const std::string reason = error.what();
    throw Error("it is not JSON: " + reason.substr(reason.find("] ") + 2));
  }
}

core::Settings read_settings(const Node& node) {
  core::Options options = node.scalars();
  for (auto& [name, value] : options) std::replace(name.begin(), name.end(), '_', '-');
  core::Settings settings;
  settings.apply(options);
  if (node.has("parameters")) {
    for (const auto& [name, value] : node["parameters"].scalars())
      settings.parameters[name] = value;
  }
  return settings;
}

std::optional<core::Turn> read_turn(const Node& node) {
  if (node.is_null()) return std::nullopt;
  const int kind = node["kind"].index_in(move_kind_names, "a kind of move");
  return core::Turn{{static_cast<core::MoveKind>(kind), 0},
                    node.list("choices", &Node::number),
                    node.list("pauses", &Node::number)};
}

core::QuietTurn read_quiet_turn(const Node& node) {
  return {node["thread"].text(), read_turn(node["move"]).value_or(core::Turn{})};
}

core::Trace read_trace(const Node& node) {
  core::Trace trace;
  trace.shortest = node.has("shortest") && node["shortest"].is_true();
  trace.setup = read_turn(node["setup"]);
  node["steps"].expect(node.has("steps"), "a list");
  trace.steps = node.list("steps", [](const Node& step) {
    return core::Step{
        step["thread"].text(), {}, {}, read_turn(step["move"]), step.list("then", read_quiet_turn)};
  });
  trace.racing = node.list("racing", &Node::large_number);
  if (node.has("cycle_start")) {
    trace.cycle_start = node["cycle_start"].number();
    node["cycle_start"].expect(*trace.cycle_start < trace.steps.size(), "the index of a step");
  }
  return trace;
}

}  // namespace

core::Result read_json_result(const std::string& text) {
  const Json json = parse(text);
  const Node root(json, "");
  root.expect(root.has("format") && root.has("verdict"), "a report of rouse check");
  if (const std::uint32_t format = root["format"].number(); format != json_format) {
    throw Error("it has format " + std::to_string(format) + ", and this rouse reads format 1");
  }
  core::Result result;
  result.verdict = static_cast<Verdict>(root["verdict"].index_in(verdict_names, "a verdict"));
  if (root.has("message")) result.message = root["message"].text();
  if (root.has("strategy")) result.strategy = root["strategy"].text();
  result.not_covered = root.list("not_covered", &Node::text);
  for (const std::string& outcome : root.list("outcomes", &Node::text))
    result.outcomes.insert(outcome);
  if (root.has("stats")) {
    result.stats.executions = root["stats"]["executions"].large_number();
    result.stats.transitions = root["stats"]["transitions"].large_number();
  }
  if (!root.has("trace")) return result;
  result.scenario = root["scenario"].text();
  result.settings = read_settings(root["settings"]);
  result.trace = read_trace(root["trace"]);
  if (root.has("origin")) {
    const Node origin = root["origin"];
    result.origin = {origin.list("sources", &Node::text),
                     origin.list("compiler_flags", &Node::text),
                     origin.list("arguments", &Node::text), origin["directory"].text()};
  }
  return result;
}

core::Result read_json_report(const std::string& text) {
  core::Result result = read_json_result(text);
  if (!result.trace)
    throw Error("it has no trace; its verdict is " + std::string(to_string(result.verdict)));
  return result;
}

}  // namespace rouse::reports
