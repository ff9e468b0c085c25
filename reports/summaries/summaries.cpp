#include "reports/summaries/summaries.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/base/text.hpp"
#include "reports/json/json.hpp"
#include "reports/json/json_value.hpp"
#include "reports/text/text.hpp"

namespace rouse::reports {
namespace {

using Row = std::vector<std::string>;

std::string setting(const core::Result& result, const std::string& name) {
  const core::Options options = result.described();
  const auto found = std::ranges::find(options, name, &core::Option::first);
  return found != options.end() ? found->second : "none";
}

/// The first result is the one with no faults.
std::string fault_matrix_text(const std::vector<core::Result>& results, Style style) {
  std::vector<Row> rows{{style.bold("faults"), style.bold("verdict"), ""}};
  std::set<std::string> gaps;
  for (const core::Result& result : results) {
    rows.push_back({setting(result, "faults"), style.verdict(result.verdict),
                    core::exit_code(result.verdict) != 0 ? printable(result.message) : ""});
    for (const std::string& gap : not_covered(result.assumptions)) gaps.insert(gap);
  }
  std::string text = style.bold(printable(results.front().scenario)) + "\n\n" + table(rows) + "\n";
  for (const std::string& gap : gaps) text += "not covered: " + printable(gap) + "\n";
  return text + "Each kind was tried alone, with --fault-limit " +
         setting(results.back(), "fault-limit") + ".\n";
}

Json outcome_json(const core::Result& result) {
  return {{"scenario", result.scenario},
          {"settings", settings_json(result)},
          {"verdict", to_string(result.verdict)},
          {"message", result.message},
          {"not_covered", not_covered(result.assumptions)},
          {"states", result.stats.states},
          {"seconds", result.stats.seconds}};
}

std::string failure_text(const SuiteCase& failed, Style style) {
  const bool is_gone = is_bug(failed.expected) && core::exit_code(failed.result.verdict) == 0;
  return fmt::format("\n{} rouse check {}\n  expected {}{}\n  got {}: {}\n",
                     style.verdict(Verdict::error, "FAILED"), printable(failed.arguments),
                     to_string(failed.expected), is_gone ? ", which is no longer found" : "",
                     to_string(failed.result.verdict), printable(failed.result.message));
}

std::size_t count_passed(const std::vector<SuiteCase>& cases) {
  return std::count_if(cases.begin(), cases.end(), [](const SuiteCase& c) { return c.passed(); });
}

}  // namespace

std::string SuiteCase::outcome() const {
  std::string found = std::string(to_string(result.verdict)) + ": " + result.message;
  if (expected == Verdict::ok) return found;
  return passed() ? "as expected, " + found
                  : "expected " + std::string(to_string(expected)) + ", got " + found;
}

std::string tally_of(const std::vector<SuiteCase>& cases, const std::vector<SuiteCase>& skipped) {
  const std::size_t passed = count_passed(cases);
  return fmt::format("{} passed, {} failed", passed, cases.size() - passed) +
         (skipped.empty() ? "" : fmt::format(", {} skipped", skipped.size()));
}

std::string a_few_of(std::vector<std::string> names) {
  constexpr std::size_t few = 3;
  if (const std::size_t count = names.size(); count > few + 1) {
    names.resize(few);
    names.push_back(fmt::format("{} more", count - few));
  }
  return core::in_prose(names);
}

std::string matrix_text(const std::vector<core::Result>& results, Style style) {
  if (setting(results.back(), "faults") != "none") return fault_matrix_text(results, style);
  std::vector<Row> rows{{""}, {style.bold("semantics")}};
  std::set<std::string> notes;
  for (const core::Result& result : results) {
    const std::string semantics = setting(result, "semantics");
    if (rows.back().front() != semantics) rows.push_back({semantics});
    if (rows.size() == 3) {
      rows[0].push_back(style.bold("spurious " + setting(result, "spurious")));
      rows[1].push_back(style.bold("wake " + setting(result, "wake")));
    }
    rows.back().push_back(style.verdict(result.verdict));
    if (core::exit_code(result.verdict) > 1) {
      notes.insert(fmt::format("{}: {}", to_string(result.verdict), result.message));
    }
    for (const std::string& gap : not_covered(result.assumptions))
      notes.insert("not covered: " + gap);
  }
  const core::Result& first = results.front();
  std::vector<std::string> rest;
  for (const auto& [name, value] : first.described()) {
    if (name != "semantics" && name != "spurious" && name != "wake") {
      rest.push_back(fmt::format("{} {}", name, value));
    }
  }
  for (const core::Parameter& parameter : first.parameters) {
    rest.push_back(parameter.name + "=" + parameter.value);
  }
  std::string text = style.bold(printable(first.scenario)) + "\n\n" + table(rows) + "\n";
  for (const std::string& note : notes) text += printable(note) + "\n";
  return text + "Every cell has " + printable(core::join(rest, ", ")) + ".\n";
}

std::string matrix_json(const std::vector<core::Result>& results) {
  Json cells = Json::array();
  for (const core::Result& result : results) cells.push_back(outcome_json(result));
  return dump({{"format", json_format}, {"scenario", results.front().scenario}, {"cells", cells}});
}

std::string suite_text(const std::vector<SuiteCase>& cases, Style style) {
  std::vector<Row> rows;
  std::string failures;
  for (auto first = cases.begin(); first != cases.end();) {
    const auto end = std::find_if(first, cases.end(), [&](const SuiteCase& other) {
      return other.result.scenario != first->result.scenario;
    });
    const auto passed = std::count_if(first, end, [](const SuiteCase& c) { return c.passed(); });
    rows.push_back({passed == end - first ? style.verdict(Verdict::ok, "pass")
                                          : style.verdict(Verdict::error, "FAIL"),
                    printable(first->result.scenario),
                    fmt::format("{} of {}", passed, end - first)});
    for (; first != end; ++first) {
      if (!first->passed())
        failures += failure_text(*first, style) +
                    (first->result.trace ? "\n" + text_report(first->result, style) : "");
    }
  }
  std::set<std::string> gaps;
  for (const SuiteCase& item : cases) {
    for (const std::string& gap : not_covered(item.result.assumptions)) {
      if (!is_bug(item.result.verdict))
        gaps.insert(fmt::format("not covered in {}: {}\n", printable(item.result.scenario),
                                printable(gap)));
    }
    if (item.result.verdict == Verdict::no_bug_found)
      gaps.insert(
          fmt::format("not proved: {} had a partial search\n", printable(item.result.scenario)));
  }
  return table(rows) + core::join({gaps.begin(), gaps.end()}, "") + failures + "\n" +
         tally_of(cases) + "\n";
}

std::string suite_json(const std::vector<SuiteCase>& cases) {
  Json list = Json::array();
  for (const SuiteCase& item : cases) {
    Json json = outcome_json(item.result);
    json["options"] = item.options;
    json["expected"] = to_string(item.expected);
    json["passed"] = item.passed();
    list.push_back(json);
  }
  const std::size_t passed = count_passed(cases);
  return dump({{"format", json_format},
               {"passed", passed},
               {"failed", cases.size() - passed},
               {"cases", list}});
}

}  // namespace rouse::reports
