#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "reports/ci.hpp"
#include "reports/json_value.hpp"

namespace rouse::reports {
namespace {

const std::map<std::string, std::string> rule_descriptions{
    {"deadlock", "The program has not ended and no thread can run"},
    {"starvation", "In a fair infinite run, an eventually call never returns"},
    {"livelock", "A fair run never ends"},
    {"assertion", "A check, an invariant or an assert fails"},
    {"data-race", "Two threads access the same memory with nothing to order them"},
    {"use-after-free", "Memory is used after it is freed"},
    {"non-linearizable", "No sequential order explains the results of the calls"},
    {"misuse", "A lock, condition or thread is used against its rules"},
    {"crash", "A fatal signal, an abort or an uncaught exception"},
    {"unreached", "A Sometimes holds in no run"},
    {"expected-bug-gone", "A bug that the scenario expects is no longer found"}};

/// In a message, braces mark an argument and "](" a link.
Json message_json(std::string text) {
  core::replace_all(text, "{", "{{");
  core::replace_all(text, "}", "}}");
  core::replace_all(text, "](", "] (");
  return {{"text", text}};
}

std::string uri_of(const std::string& path) {
  std::string uri = path.starts_with('/') ? "file://" : "";
  for (const char letter : path) {
    const auto code = static_cast<unsigned char>(letter);
    const bool is_plain = (code < 0x80 && std::isalnum(code) != 0) ||
                          std::string_view("-._~/").find(letter) != std::string_view::npos;
    uri += is_plain ? std::string(1, letter) : fmt::format("%{:02X}", code);
  }
  return uri;
}

Json place_json(const core::Location& location) {
  Json json = Json::object();
  if (location.file.empty()) return json;
  json["physicalLocation"] = {{"artifactLocation", {{"uri", uri_of(location.file)}}},
                              {"region", {{"startLine", std::max(location.line, 1)}}}};
  return json;
}

Json thread_flows(const core::Trace& trace) {
  Json flows = Json::array();
  std::map<std::string, std::size_t> flow_of;
  int order = 0;
  for (std::size_t i = 0; i < trace.steps.size(); ++i) {
    const core::Step& step = trace.steps[i];
    for (const core::Event& event : step.events) {
      const auto [entry, is_new] = flow_of.try_emplace(step.thread, flows.size());
      if (is_new)
        flows.push_back({{"id", step.thread},
                         {"message", message_json(step.thread)},
                         {"locations", Json::array()}});
      Json place = place_json(event.location);
      const bool repeats = trace.cycle_start && i >= *trace.cycle_start;
      place["message"] =
          message_json(fmt::format("step {}{}: {} {}", i + 1, repeats ? " (repeats)" : "",
                                   step.thread, core::describe(event)));
      flows[entry->second]["locations"].push_back(
          {{"location", place}, {"executionOrder", ++order}});
    }
  }
  return flows;
}

Json result_json(const SuiteCase& item, const std::string& rule) {
  const core::Result& result = item.result;
  std::string text = item.name() + ": " + item.outcome() + ".";
  for (const core::Reason& reason : result.explanation) text += " " + reason.text;
  Json json{{"ruleId", rule}, {"level", "error"}, {"message", message_json(text)}};
  // Code scanning drops a result that has no place.
  const core::Location place = !result.location.file.empty() || result.origin.sources.empty()
                                   ? result.location
                                   : core::Location{result.origin.sources.front(), 1, ""};
  if (!place.file.empty()) json["locations"] = Json::array({place_json(place)});
  if (const Json flows = result.trace ? thread_flows(*result.trace) : Json(); !flows.empty())
    json["codeFlows"] = Json::array({{{"threadFlows", flows}}});
  return json;
}

}  // namespace

std::string sarif_report(const std::vector<SuiteCase>& cases) {
  Json results = Json::array();
  Json notifications = Json::array();
  bool is_successful = true;
  const auto notify = [&](const char* level, const SuiteCase& item, const std::string& text) {
    notifications.push_back(
        {{"level", level}, {"message", message_json(item.name() + ": " + text)}});
  };
  for (const SuiteCase& item : cases) {
    const Verdict verdict = item.result.verdict;
    for (const std::string& gap : item.result.not_covered)
      notify("note", item, "not covered: " + gap);
    if (item.passed()) continue;
    if (core::exit_code(verdict) > 1) {
      is_successful = false;
      notify("error", item, item.outcome());
    } else {
      results.push_back(result_json(
          item, is_bug(verdict) ? std::string(to_string(verdict)) : "expected-bug-gone"));
    }
  }
  Json rules = Json::array();
  for (const auto& [id, description] : rule_descriptions)
    rules.push_back({{"id", id}, {"shortDescription", {{"text", description}}}});
  const Json run{{"tool", {{"driver", {{"name", "rouse"}, {"rules", rules}}}}},
                 {"invocations", Json::array({{{"executionSuccessful", is_successful},
                                               {"toolExecutionNotifications", notifications}}})},
                 {"results", results}};
  return dump({{"$schema", "https://json.schemastore.org/sarif-2.1.0.json"},
               {"version", "2.1.0"},
               {"runs", Json::array({run})}});
}

}  // namespace rouse::reports
