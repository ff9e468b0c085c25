#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "reports/ci/ci.hpp"
#include "reports/json/json_value.hpp"

namespace rouse::reports {
namespace {

// GitHub's code scanning rejects a file with more than 25,000 results, 10,000 thread-flow locations
// in a result, or 10 MB when compressed. Of a result's locations it shows 1,000, of its own choice.
constexpr std::size_t most_results = 25'000;
constexpr std::size_t most_events_in_result = 1000;
constexpr std::size_t most_events_in_file = 25'000;
constexpr std::size_t longest_event_text = 200;
constexpr std::size_t longest_result_text = 4000;

struct Rule {
  const char* id;
  const char* summary;
  const char* advice;
};

constexpr std::array<Rule, 11> all_rules{
    {{"deadlock", "The program has not ended and no thread can run",
      "Look at what each thread waits for at the end of the run, and at who could have provided "
      "it."},
     {"starvation", "In a fair infinite run, an eventually call never returns",
      "Look for the step in the cycle at which another thread overtakes the one that waits."},
     {"livelock", "A fair run never ends",
      "Look for a retry in the cycle that can fail each time round."},
     {"assertion", "A check, an invariant or an assert fails",
      "Look for the last switch of threads before the failure, and at what the thread took for "
      "granted."},
     {"data-race", "Two threads access the same memory with nothing to order them",
      "Hold one lock for both accesses, make them atomic, or give each thread its own copy."},
     {"use-after-free", "Memory is used after it is freed, or after its function has returned",
      "Join the thread or share the ownership, so that the memory outlives its last use."},
     {"non-linearizable", "No sequential order explains the results of the calls",
      "Look for a call that takes effect in two steps, with another call between them."},
     {"misuse", "A lock, condition, thread or function is used against its rules",
      "The message names the rule, and the last step breaks it."},
     {"crash", "A fatal signal, an abort or an uncaught exception",
      "Replay the JSON report with --gdb to stop at the failing step."},
     {"unreached", "A Sometimes holds in no run",
      "Enlarge the workload, or correct the predicate."},
     {"expected-bug-gone", "A bug that the scenario expects is no longer found",
      "If it was fixed on purpose, change the scenario's expectation."}}};

/// In a message, braces mark an argument and "](" a link.
Json message_json(std::string text, std::size_t longest = longest_result_text) {
  if (text.size() > longest) {
    // The cut must not part the bytes of one character.
    while (longest > 0 && (static_cast<unsigned char>(text[longest]) & 0xc0U) == 0x80U) --longest;
    text.replace(longest, std::string::npos, "...");
  }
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

/// Says of each event whether it is among the `most` that are told: the accesses that race, however
/// early, and then the end of the story.
std::vector<bool> events_to_tell(const core::Trace& trace, std::size_t most) {
  std::vector<bool> is_told;
  for (const core::Step& step : trace.steps) {
    for (const core::Event& event : step.events) {
      is_told.push_back(event.is_racing && most > 0);
      if (is_told.back()) --most;
    }
  }
  for (auto event = is_told.rbegin(); event != is_told.rend() && most > 0; ++event) {
    if (!*event) --most;
    *event = true;
  }
  return is_told;
}

/// Code scanning wants a place for every step, so one that has none stays where its thread was.
Json thread_flows(const core::Trace& trace, const std::vector<bool>& is_told,
                  const core::Location& fallback) {
  Json flows = Json::array();
  std::map<std::string, std::size_t> flow_of;
  std::map<std::string, core::Location> last_place;
  std::size_t order = 0;
  for (std::size_t i = 0; i < trace.steps.size(); ++i) {
    const core::Step& step = trace.steps[i];
    for (const core::Event& event : step.events) {
      core::Location& known = last_place.try_emplace(step.thread, fallback).first->second;
      if (!event.location.file.empty()) known = event.location;
      if (!is_told[order++]) continue;
      const auto [entry, is_new] = flow_of.try_emplace(step.thread, flows.size());
      if (is_new)
        flows.push_back({{"id", step.thread},
                         {"message", message_json(step.thread)},
                         {"locations", Json::array()}});
      Json place = place_json(known);
      const bool repeats = trace.cycle_start && i >= *trace.cycle_start;
      place["message"] =
          message_json(fmt::format("step {}{}: {} {}", i + 1, repeats ? " (repeats)" : "",
                                   step.thread, core::describe(event)),
                       longest_event_text);
      flows[entry->second]["locations"].push_back({{"location", place}, {"executionOrder", order}});
    }
  }
  return flows;
}

/// Code scanning drops a result that has no place.
core::Location place_of(const core::Result& result) {
  if (!result.location.file.empty()) return result.location;
  if (!result.origin.sources.empty()) return {result.origin.sources.front(), 1, ""};
  for (const core::Step& step : result.trace ? result.trace->steps : std::vector<core::Step>{}) {
    for (const core::Event& event : step.events) {
      if (!event.location.file.empty()) return event.location;
    }
  }
  return {};
}

Json result_json(const SuiteCase& item, const std::string& rule, std::size_t most_events) {
  const core::Result& result = item.result;
  std::string text = item.name() + ": " + item.outcome() + ".";
  for (const core::Reason& reason : result.explanation) text += " " + reason.text;
  Json json{{"ruleId", rule}, {"level", "error"}, {"message", message_json(text)}};
  const core::Location place = place_of(result);
  if (!place.file.empty()) json["locations"] = Json::array({place_json(place)});
  if (!result.trace) return json;
  const std::vector<bool> is_told = events_to_tell(*result.trace, most_events);
  Json flow{{"threadFlows", thread_flows(*result.trace, is_told, place)}};
  if (flow["threadFlows"].empty()) return json;
  if (is_told.size() > most_events) {
    flow["message"] =
        message_json(fmt::format("The end of the run. The JSON report also has its {}.",
                                 core::counted(is_told.size() - most_events, "earlier event")));
  }
  json["codeFlows"] = Json::array({flow});
  return json;
}

Json finding_result(const core::Finding& finding, bool has_baseline, std::size_t most_events) {
  SuiteCase item = only_case(finding.result);
  item.test = a_few_of(finding.tests);
  Json json = result_json(item, std::string(to_string(item.result.verdict)), most_events);
  json["partialFingerprints"] = {{"rouseFinding/v1", finding.id}};
  if (!finding.is_new()) json["level"] = "note";
  if (has_baseline && finding.status != core::Finding::Status::suppressed)
    json["baselineState"] = finding.is_new() ? "new" : "unchanged";
  for (const std::string& entry : finding.is_new() ? std::set<std::string>{} : finding.suppressions)
    json["suppressions"].push_back({{"kind", "external"}, {"justification", entry}});
  return json;
}

/// A suite lists no findings, and an expectation may fail with no bug at all.
bool is_other_result(const SuiteCase& item) {
  return !item.passed() && core::exit_code(item.result.verdict) <= 1 && !item.has_new_finding();
}

}  // namespace

std::string sarif_report(const Survey& survey) {
  Json results = Json::array();
  Json notifications = Json::array();
  const std::size_t count =
      survey.findings.size() + std::ranges::count_if(survey.cases, is_other_result);
  const std::size_t most_events = std::min(
      most_events_in_result, most_events_in_file / std::clamp<std::size_t>(count, 1, most_results));
  bool is_successful = !survey.cases.empty() || survey.whole.verdict != Verdict::error;
  const auto notify = [&](const char* level, const std::string& text) {
    notifications.push_back({{"level", level}, {"message", message_json(text)}});
  };
  const auto has_room = [&](const SuiteCase& item) {
    if (results.size() < most_results && core::exit_code(item.result.verdict) <= 1) return true;
    is_successful = false;
    notify("error", item.name() + ": " + item.outcome());
    return false;
  };
  for (const core::Finding& finding : survey.findings) {
    if (has_room(only_case(finding.result)))
      results.push_back(finding_result(finding, survey.has_baseline, most_events));
  }
  for (const SuiteCase& item : survey.cases) {
    const Verdict verdict = item.result.verdict;
    for (const std::string& gap : not_covered(item.result.assumptions))
      notify("note", item.name() + ": not covered: " + gap);
    if (item.passed() || item.has_new_finding() || !has_room(item)) continue;
    results.push_back(
        result_json(item, is_bug(verdict) ? std::string(to_string(verdict)) : "expected-bug-gone",
                    most_events));
  }
  for (const SuiteCase& item : survey.skipped)
    notify("note", item.name() + ": skipped: " + item.skipped);
  for (const std::string& entry : survey.unused_suppressions)
    notify("note", "matched nothing: " + entry);
  Json rules = Json::array();
  for (const Rule& rule : all_rules) {
    rules.push_back(
        {{"id", rule.id},
         {"shortDescription", {{"text", rule.summary}}},
         {"fullDescription", {{"text", fmt::format("{}. {}", rule.summary, rule.advice)}}},
         {"help", {{"text", rule.advice}}}});
  }
  const Json run{{"tool", {{"driver", {{"name", "rouse"}, {"rules", rules}}}}},
                 {"invocations", Json::array({{{"executionSuccessful", is_successful},
                                               {"toolExecutionNotifications", notifications}}})},
                 {"results", results}};
  return dump({{"$schema", "https://json.schemastore.org/sarif-2.1.0.json"},
               {"version", "2.1.0"},
               {"runs", Json::array({run})}});
}

}  // namespace rouse::reports
