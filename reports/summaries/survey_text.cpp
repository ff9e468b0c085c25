#include <fmt/format.h>

#include <algorithm>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "reports/summaries/survey.hpp"
#include "reports/text/coverage.hpp"
#include "reports/text/text.hpp"

namespace rouse::reports {
namespace {

using core::Finding;

constexpr std::size_t most_stories = 10;
constexpr std::size_t longest_summary = 100;

std::string summary_of(const std::string& message) {
  const std::string line = message.substr(0, message.find('\n'));
  return printable(line.size() <= longest_summary
                       ? line
                       : line.substr(0, line.rfind(' ', longest_summary)) + " ...");
}

std::string findings_table(const std::vector<Finding>& findings, Style style) {
  std::vector<std::vector<std::string>> rows;
  for (const Finding& finding : findings) {
    const core::Result& bug = finding.result;
    rows.push_back(
        {"", std::to_string(rows.size() + 1), style.dim(finding.id),
         std::string(to_string(finding.status)),
         finding.is_new() ? style.verdict(bug.verdict) : std::string(to_string(bug.verdict)),
         printable(core::describe(bug.location)), summary_of(bug.message)});
  }
  return style.bold(count_of_findings(findings) + ":") + "\n" + table(rows, std::string::npos);
}

std::string stories_of_findings(const Survey& survey, Style style) {
  std::string text;
  std::size_t told = 0;
  for (std::size_t i = 0; i < survey.findings.size(); ++i) {
    const Finding& finding = survey.findings[i];
    if (!finding.is_new()) continue;
    if (told++ == most_stories && !style.unfolds)
      return text +
             "\nThe other findings have their stories in the JSON and HTML reports, and with "
             "--unfold.\n";
    core::Result bug = finding.result;
    bug.coverage.reset();
    const std::string tests = finding.tests.empty() ? "" : ", in " + a_few_of(finding.tests);
    text += "\n" + style.bold(fmt::format("Finding {}{}", i + 1, printable(tests))) + "\n" +
            text_report(bug, style);
  }
  return text;
}

std::string unmatched_entries(const Survey& survey) {
  std::string text;
  for (const std::string& entry : survey.unused_suppressions)
    text += "matched nothing: " + printable(entry) + "\n";
  for (const auto& [id, message] : survey.gone)
    text +=
        fmt::format("in the baseline, and not met: {}  {}\n", printable(id), summary_of(message));
  return text.empty() ? "" : "\n" + text;
}

/// The catalogue's scenarios have one bug each.
std::string how_to_go_on(const Survey& survey) {
  const core::Result& bug = survey.whole;
  if (survey.lists_all || !bug.trace || bug.origin.sources.empty()) return "";
  return "\nThe search stops at the first bug. --findings all goes on, and lists each one.\n";
}

std::string what_remains(const SuiteCase& item) {
  std::string sentence = item.findings.remainder;
  if (sentence.empty() || !is_bug(item.result.verdict)) return "";
  sentence[0] = static_cast<char>(std::toupper(sentence[0]));
  std::string text = wrapped(printable(sentence) + ".");
  for (const core::Ledger::Entry& entry : item.result.assumptions) {
    if (entry.assumption == core::Assumption::known_bugs)
      text += "not covered: " + printable(entry.text()) + "\n";
  }
  return text;
}

std::string one_program_text(const Survey& survey, Style style) {
  const std::vector<Finding>& findings = survey.findings;
  const auto news = std::ranges::count_if(findings, &Finding::is_new);
  std::string text = news > 1 ? stories_of_findings(survey, style).substr(1)
                              : text_report(survey.whole, style, how_to_go_on(survey));
  if (std::ssize(findings) > (survey.lists_all ? 0 : news))
    text += "\n" + findings_table(findings, style) + what_remains(survey.cases.front());
  return text + unmatched_entries(survey);
}

std::string tests_table(const Survey& survey, Style style) {
  std::vector<std::vector<std::string>> rows;
  for (const SuiteCase& item : survey.cases) {
    std::vector<std::string> numbers;
    for (std::size_t i = 0; i < survey.findings.size(); ++i) {
      if (std::ranges::count(item.findings.list, survey.findings[i].id, &Finding::id) > 0)
        numbers.push_back(std::to_string(i + 1));
    }
    rows.push_back({style.verdict(item.result.verdict), printable(item.name())});
    if (!numbers.empty())
      rows.back().push_back(
          style.dim((numbers.size() == 1 ? "finding " : "findings ") + core::in_prose(numbers)));
  }
  for (const SuiteCase& item : survey.skipped)
    rows.push_back(
        {style.dim("skipped"), printable(item.name()), style.dim(summary_of(item.skipped))});
  return table(rows);
}

/// Tests that end without an answer for one reason share a report.
std::string other_reports(const Survey& survey, Style style) {
  std::vector<std::pair<core::Result, std::vector<std::string>>> reports;
  for (const SuiteCase& item : survey.cases) {
    if (is_bug(item.result.verdict) || (item.passed() && !style.explains_proof)) continue;
    const auto same = std::ranges::find_if(reports, [&](const auto& report) {
      return !item.passed() && only_case(report.first).outcome() == item.outcome();
    });
    auto& report = same != reports.end() ? *same : reports.emplace_back(item.result, 0);
    report.first.coverage.reset();
    report.second.push_back(item.name());
  }
  std::string text;
  for (const auto& [result, tests] : reports)
    text += "\n" + style.bold(printable(a_few_of(tests))) + "\n" + text_report(result, style);
  return text;
}

std::string tests_text(const Survey& survey, Style style) {
  std::string text = tests_table(survey, style);
  if (survey.cases.empty())
    text +=
        "\n" + wrapped(std::string(to_string(survey.whole.verdict)) + ": " + survey.whole.message);
  for (const std::string& gap : not_covered(assumptions_of_tests(survey)))
    text += "not covered: " + printable(gap) + "\n";
  text += coverage_text(survey.whole, style) + other_reports(survey, style) +
          stories_of_findings(survey, style);
  if (!survey.findings.empty()) text += "\n" + findings_table(survey.findings, style);
  return text + how_to_go_on(survey) + unmatched_entries(survey) + "\n" +
         tally_of(survey.cases, survey.skipped) + "\n";
}

}  // namespace

std::string count_of_findings(const std::vector<Finding>& findings) {
  std::vector<std::string> parts;
  for (const auto status :
       {Finding::Status::fresh, Finding::Status::known, Finding::Status::suppressed}) {
    const auto count = std::ranges::count(findings, status, &Finding::status);
    const std::string name(to_string(status));
    if (count > 0)
      parts.push_back(parts.empty() ? core::counted(count, name + " finding")
                                    : fmt::format("{} {}", count, name));
  }
  return core::in_prose(parts);
}

std::string survey_text(const Survey& survey, Style style) {
  return survey.has_tests ? tests_text(survey, style) : one_program_text(survey, style);
}

}  // namespace rouse::reports
