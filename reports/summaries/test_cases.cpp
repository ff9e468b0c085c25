#include "reports/summaries/test_cases.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "reports/json/json_value.hpp"
#include "reports/text/coverage.hpp"
#include "reports/text/text.hpp"

namespace rouse::reports {
namespace {

/// Most tests start no thread, and that is worth a word only if none does.
core::Ledger assumptions_of_tests(const std::vector<SuiteCase>& cases) {
  core::Ledger ledger;
  for (const SuiteCase& item : cases) {
    if (!item.passed()) continue;
    for (core::Ledger::Entry entry : item.result.assumptions) {
      const bool is_common = std::ranges::all_of(
          cases, [&](const SuiteCase& other) { return other.result.assumptions.has(entry); });
      if (!is_common && entry.assumption == core::Assumption::no_threads) continue;
      if (!is_common && entry.is_gap()) entry.test = item.result.scenario;
      ledger.add(entry);
    }
  }
  return ledger;
}

/// The tests share their code, so a line has never run only if none of them has run it.
std::optional<core::Coverage> coverage_of_tests(const std::vector<SuiteCase>& cases) {
  core::Coverage coverage;
  for (const SuiteCase& item : cases) {
    if (!item.result.coverage) return std::nullopt;
    coverage.merge(*item.result.coverage);
  }
  return coverage;
}

}  // namespace

core::Result verdict_of_tests(const std::string& program, const std::vector<SuiteCase>& cases) {
  const auto weight = [](const SuiteCase& item) {
    const Verdict verdict = item.result.verdict;
    return is_bug(verdict)             ? 4
           : verdict == Verdict::error ? 3
           : !item.passed()            ? 2
           : verdict != Verdict::ok    ? 1
                                       : 0;
  };
  const SuiteCase& worst = *std::ranges::max_element(cases, {}, weight);
  core::Result whole = worst.result;
  whole.coverage = coverage_of_tests(cases);
  if (!worst.passed()) return whole;
  whole.scenario = program;
  whole.assumptions = assumptions_of_tests(cases);
  whole.passes.clear();
  whole.stats = {};
  for (const SuiteCase& item : cases) {
    const core::Stats& own = item.result.stats;
    whole.stats.states += own.states;
    whole.stats.transitions += own.transitions;
    whole.stats.executions += own.executions;
    whole.stats.audit_runs += own.audit_runs;
    whole.stats.depth = std::max(whole.stats.depth, own.depth);
    whole.stats.seconds += own.seconds;
  }
  return whole;
}

std::string tests_text(const std::vector<SuiteCase>& cases, Style style) {
  std::vector<std::vector<std::string>> rows;
  std::string stories;
  std::size_t failed = 0;
  for (const SuiteCase& item : cases) {
    core::Result result = item.result;
    result.coverage.reset();
    rows.push_back({style.verdict(result.verdict), printable(result.scenario)});
    if (!item.passed()) ++failed;
    if (item.passed() && !style.explains_proof) continue;
    stories += "\n" + style.bold(printable(result.scenario)) + "\n" + text_report(result, style);
  }
  std::string text = table(rows);
  for (const std::string& gap : not_covered(assumptions_of_tests(cases)))
    text += "not covered: " + printable(gap) + "\n";
  text += coverage_text(verdict_of_tests("", cases), style);
  return text + stories + "\n" + std::to_string(cases.size() - failed) + " passed, " +
         std::to_string(failed) + " failed\n";
}

std::string tests_json(const core::Result& whole, const std::vector<SuiteCase>& cases) {
  Json report = report_json(whole);
  for (const SuiteCase& item : cases) {
    const core::Result& result = item.result;
    report["tests"].push_back({{"name", result.scenario},
                               {"verdict", to_string(result.verdict)},
                               {"message", result.message},
                               {"location", location_json(result.location)},
                               {"not_covered", not_covered(result.assumptions)},
                               {"assumptions", assumptions_json(result.assumptions)},
                               {"passes", passes_json(result)}});
  }
  return dump(report);
}

}  // namespace rouse::reports
