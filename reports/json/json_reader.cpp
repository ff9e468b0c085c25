#include <algorithm>
#include <cmath>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "reports/json/json.hpp"
#include "reports/json/json_value.hpp"
#include "reports/json/untold_turns.hpp"

namespace rouse::reports {
namespace {

using core::Error;
/// With sorted keys, since keeping their order takes quadratic time.
using Input = nlohmann::json;

constexpr int deepest_nesting = 64;

/// A JSON value that knows its place in the file, for errors.
class Node {
 public:
  Node(const Input& json, std::string path) : json_(json), path_(std::move(path)) {}

  [[nodiscard]] bool has(const std::string& key) const {
    return json_.is_object() && json_.contains(key) && !json_[key].is_null();
  }
  Node operator[](const std::string& key) const {
    expect(json_.is_object(), "an object");
    const std::string path = path_.empty() ? key : path_ + "." + key;
    if (!json_.contains(key)) throw Error(path + " is missing");
    return {json_[key], path};
  }

  [[nodiscard]] bool is_true() const { return json_ == true; }
  [[nodiscard]] std::string text() const {
    expect(json_.is_string(), "a string");
    return json_.get<std::string>();
  }
  [[nodiscard]] std::uint32_t number() const {
    expect(large_number() <= ~std::uint32_t{0}, "a smaller number");
    return large_number();
  }

  [[nodiscard]] std::uint64_t large_number() const {
    expect(is_whole() && json_ >= 0, "a whole number, 0 or more");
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
    for (const Input& item : array.json_) {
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
      const Input& value = member.value();
      if (value.is_object() || value.is_null()) continue;
      const Node node = (*this)[member.key()];
      members.emplace_back(
          member.key(), node.is_whole() ? std::to_string(value.get<std::int64_t>()) : node.text());
    }
    return members;
  }

  void expect(bool holds, const std::string& what) const {
    if (!holds) throw Error((path_.empty() ? "the file" : path_) + " should be " + what);
  }

 private:
  /// Some programs write 2 as 2.0.
  [[nodiscard]] bool is_whole() const {
    if (!json_.is_number_float()) return json_.is_number();
    const double value = json_.get<double>();
    return std::abs(value) < 1e15 && value == std::floor(value);
  }

  const Input& json_;
  std::string path_;
};

void limit_nesting(const std::string& text) {
  int depth = 0;
  int line = 1;
  bool is_in_string = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '\n') ++line;
    if (letter == '\\') ++at;
    if (letter == '"') is_in_string = !is_in_string;
    if (!is_in_string && (letter == ']' || letter == '}')) --depth;
    if (!is_in_string && (letter == '[' || letter == '{') && ++depth > deepest_nesting) {
      throw Error("it nests more than 64 levels deep at line " + std::to_string(line));
    }
  }
}

Input parse(const std::string& text) {
  limit_nesting(text);
  try {
    return Input::parse(text);
  } catch (const Input::exception& error) {
    const std::string reason = error.what();
    constexpr std::size_t longest_reason = 300;
    throw Error("it is not JSON: " + reason.substr(reason.find("] ") + 2, longest_reason));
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

/// Those of a newer rouse are passed over: a replay makes its own list.
core::Ledger read_assumptions(const Node& root) {
  core::Ledger ledger;
  for (const Node& entry : root.list("assumptions", [](const Node& item) { return item; })) {
    if (const auto assumption = core::assumption_with_id(entry["id"].text()))
      ledger.note(*assumption, entry.has("detail") ? entry["detail"].text() : "");
  }
  return ledger;
}

std::optional<core::Turn> read_turn(const Node& parent, const std::string& key) {
  if (!parent.has(key)) return std::nullopt;
  const Node node = parent[key];
  const int kind = node["kind"].index_in(move_kind_names, "a kind of move");
  return core::Turn{{static_cast<core::MoveKind>(kind), 0},
                    node.list("choices", &Node::number),
                    node.list("pauses", &Node::number)};
}

core::QuietTurn read_quiet_turn(const Node& node) {
  return {node["thread"].text(), read_turn(node, "move").value_or(core::Turn{})};
}

core::PackedTurns read_untold(const Node& step) {
  if (!step.has("untold")) return {};
  const Node node = step["untold"];
  const core::Schedule distinct = node.list("turns", [](const Node& item) {
    core::Turn turn = read_turn(item, "move").value_or(core::Turn{});
    item["thread_id"].expect(item["thread_id"].number() < core::max_threads, "the id of a thread");
    turn.move.thread = static_cast<core::ThreadId>(item["thread_id"].number());
    return turn;
  });
  const std::optional<std::string> order = decode_order(node["order"].text());
  const auto turns = order ? core::PackedTurns::from(distinct, *order) : std::nullopt;
  node["order"].expect(turns && turns->size() == node["steps"].large_number(),
                       "the order of the turns, as rouse wrote it");
  return *turns;
}

core::Operation read_op(const Node& node) { return core::Operation::named(node["op"].text()); }

/// As much of it as a replay compares.
core::Event read_event(const Node& node) {
  return {.op = read_op(node),
          .threads = node.list("threads", &Node::text),
          .value = node.has("value") ? node["value"].text() : "",
          .is_late = node.has("older")};
}

core::Location read_location(const Node& node) {
  if (!node.has("file")) return {};
  return {node["file"].text(), static_cast<int>(node["line"].number()),
          node.has("source") ? node["source"].text() : ""};
}

core::StackFrame read_frame(const Node& node) {
  return {node["function"].text(), read_location(node),
          node.has("module") ? node["module"].text() : "",
          node.has("user") && node["user"].is_true()};
}

core::CallStack read_stack(const Node& node) {
  const int role = node["role"].index_in(core::stack_role_names, "the role of a stack");
  return {static_cast<core::CallStack::Role>(role), node["thread"].text(),
          node.list("frames", read_frame), node.has("action") ? node["action"].text() : ""};
}

void read_stacks(const Node& node, core::Trace& trace) {
  trace.stacks = node.list("stacks", read_stack);
  if (node.has("variable")) trace.variable = node["variable"].text();
  if (node.has("variable_file")) trace.variable_file = node["variable_file"].text();
}

core::Trace read_trace(const Node& node) {
  core::Trace trace;
  trace.shortest = node.has("shortest") && node["shortest"].is_true();
  trace.setup = read_turn(node, "setup");
  node["steps"].expect(node.has("steps"), "a list");
  trace.steps = node.list("steps", [](const Node& step) {
    return core::Step{step["thread"].text(),   step.list("events", read_event),    {},
                      read_turn(step, "move"), step.list("then", read_quiet_turn), {},
                      read_untold(step)};
  });
  node.expect(
      trace.setup || (!trace.steps.empty() && (trace.steps.front().turn || trace.has_gaps())),
      "a trace with a first move");
  if (node.has("turning_point")) trace.turning_point = node["turning_point"].number();
  trace.cycle_grows = node.has("cycle_grows") && node["cycle_grows"].is_true();
  trace.needs_no_preemption =
      node.has("needs_no_preemption") && node["needs_no_preemption"].is_true();
  read_stacks(node, trace);
  trace.racing = node.list("racing", &Node::large_number);
  trace.additions = node.list("additions", &Node::text);
  if (node.has("files")) {
    for (const auto& [path, fingerprint] : node["files"].scalars()) trace.files[path] = fingerprint;
  }
  if (node.has("cycle_start")) {
    trace.cycle_start = node["cycle_start"].number();
    node["cycle_start"].expect(*trace.cycle_start < trace.steps.size(), "the index of a step");
  }
  return trace;
}

core::Coverage read_coverage(const Node& node) {
  using Reach = core::Coverage::Reach;
  core::Coverage coverage;
  coverage.lists_never_ran = node.has("never_ran");
  for (const core::Location& line : node.list("ran_alone", read_location))
    coverage.note(line, Reach::alone);
  for (const core::Location& line : node.list("ran", read_location)) {
    if (!coverage.has(line)) coverage.note(line, Reach::concurrent);
  }
  for (const core::Location& line : node.list("never_ran", read_location))
    coverage.note(line, Reach::never_ran);
  return coverage;
}

core::KnownBugs read_known_bugs(const Node& node) {
  core::KnownBugs known;
  for (const std::string& key : node.list("failures", &Node::text)) known.failures.insert(key);
  for (const std::string& key : node.list("deadlocks", &Node::text)) known.deadlocks.insert(key);
  known.races = node.list("races", [](const Node& race) {
    using core::RacePlace;
    return RacePlace{
        static_cast<RacePlace::Area>(race["area"].index_in(core::race_area_names, "an area")),
        race["object"].large_number(),
        race["size"].large_number(),
        race["offset"].large_number(),
        race["ends_a_life"].is_true(),
        static_cast<RacePlace::Reach>(race["reach"].index_in(core::race_reach_names, "a reach")),
        race["has_steps"].is_true(),
        race["stride"].large_number(),
        {race["owner"]["word"].large_number(), race["owner"]["function"].large_number(),
         race["owner"]["size"].large_number()}};
  });
  known.has_cycle = node["cycles"].is_true();
  return known;
}

Node report_in(const Input& json) {
  Node root(json, "");
  root.expect(root.has("format") && root.has("verdict"), "a report of rouse check");
  if (const std::uint32_t format = root["format"].number(); format != json_format) {
    throw Error("it has format " + std::to_string(format) + ", and this rouse reads format 1");
  }
  return root;
}

std::vector<Node> findings_in(const Node& root) {
  return root.list("findings", [](const Node& item) { return item; });
}

/// Of a report, or of one of its findings.
core::Result read_result(const Node& root) {
  core::Result result;
  result.verdict = static_cast<Verdict>(root["verdict"].index_in(verdict_names, "a verdict"));
  if (root.has("message")) result.message = root["message"].text();
  if (root.has("strategy")) result.strategy = root["strategy"].text();
  result.assumptions = read_assumptions(root);
  for (const std::string& outcome : root.list("outcomes", &Node::text))
    result.outcomes.insert(outcome);
  if (root.has("stats")) {
    result.stats.executions = root["stats"]["executions"].large_number();
    result.stats.transitions = root["stats"]["transitions"].large_number();
    for (const auto& [name, count] : {std::pair{"whole_runs", &core::Stats::whole_runs},
                                      {"endless_runs", &core::Stats::endless_runs},
                                      {"cut_runs", &core::Stats::cut_runs},
                                      {"runs_to_known_bugs", &core::Stats::runs_to_known_bugs},
                                      {"branches", &core::Stats::branches},
                                      {"longest_run", &core::Stats::longest_run}}) {
      if (root["stats"].has(name)) result.stats.*count = root["stats"][name].large_number();
    }
  }
  if (root.has("coverage")) result.coverage = read_coverage(root["coverage"]);
  if (!root.has("trace")) return result;
  result.scenario = root["scenario"].text();
  result.settings = read_settings(root["settings"]);
  result.model = result.settings.model();
  result.trace = read_trace(root["trace"]);
  const std::uint32_t edition =
      root["trace"].has("edition") ? root["trace"]["edition"].number() : 1;
  if (edition > core::Edition().number()) throw Error("a newer rouse saved it");
  if (edition == 0) throw Error("trace.edition should be 1 or more");
  result.settings.edition = core::Edition(edition);
  if (root["trace"].has("passed_over"))
    result.settings.known = read_known_bugs(root["trace"]["passed_over"]);
  if (root.has("origin")) {
    const Node origin = root["origin"];
    result.origin = {origin.list("sources", &Node::text),
                     origin.list("compiler_flags", &Node::text),
                     origin.list("arguments", &Node::text), origin["directory"].text()};
    if (origin.has("working_directory"))
      result.origin.working_directory = origin["working_directory"].text();
    result.origin.environment = origin.list("environment", &Node::text);
    result.origin.is_unoptimised = origin.has("unoptimised") && origin["unoptimised"].is_true();
    if (origin.has("stdin")) result.origin.input = origin["stdin"].text();
    const auto bytes_in = [](const Node& node, const char* key) {
      const auto bytes = node.list(key, &Node::number);
      return std::string(bytes.begin(), bytes.end());
    };
    if (origin.has("stdin_bytes")) result.origin.input = bytes_in(origin, "stdin_bytes");
    core::Assignment& assignment = result.origin.assignment;
    if (origin.has("observer")) assignment.observer = origin["observer"].text();
    if (origin.has("expected_output"))
      assignment.expected_output = bytes_in(origin, "expected_output");
    assignment.clients =
        origin.list("clients", [&](const Node& client) { return bytes_in(client, "sends"); });
  }
  return result;
}

}  // namespace

core::Result read_json_result(const std::string& text) {
  return read_result(report_in(parse(text)));
}

core::Result read_json_report(const std::string& text, const std::string& finding) {
  const Input json = parse(text);
  const Node root = report_in(json);
  const std::vector<Node> findings = findings_in(root);
  std::size_t index = 0;
  while (index < findings.size() && finding != std::to_string(index + 1) &&
         finding != findings[index]["id"].text())
    ++index;
  if (!finding.empty() && index == findings.size())
    throw Error("none of its " + core::counted(findings.size(), "finding") +
                " has the id or number '" + finding + "'");
  core::Result result = read_result(finding.empty() ? root : findings[index]);
  if (!result.trace)
    throw Error(
        "it has no trace; its verdict is " + std::string(to_string(result.verdict)) +
        (finding.empty() && !findings.empty() ? ", and --finding picks one of its findings" : ""));
  return result;
}

std::map<std::string, std::string> read_json_baseline(const std::string& text) {
  const Input json = parse(text);
  const Node root = report_in(json);
  std::map<std::string, std::string> findings;
  for (const Node& finding : findings_in(root))
    findings[finding["id"].text()] = finding["verdict"].text() + ": " + finding["message"].text();
  if (findings.empty() &&
      is_bug(static_cast<Verdict>(root["verdict"].index_in(verdict_names, "a verdict"))))
    throw Error("its bug has no id; write it again with rouse test --output");
  return findings;
}

}  // namespace rouse::reports
