#include <fmt/format.h>

#include <algorithm>

#include "core/base/encoding.hpp"
#include "core/result/wording.hpp"
#include "reports/ci/ci.hpp"
#include "reports/text/text.hpp"

namespace rouse::reports {
namespace {

/// On one line, with nothing that could open a tag, a link, a table cell or a mention.
std::string as_markdown(const std::string& text) {
  std::string markdown;
  for (const char letter : printable(core::valid_utf8(text))) {
    if (std::string_view("<>&@").find(letter) != std::string_view::npos) {
      markdown += fmt::format("&#{};", int{letter});
      continue;
    }
    if (std::string_view("\\`*_[]|~#$!").find(letter) != std::string_view::npos) markdown += '\\';
    markdown += letter;
  }
  return markdown;
}

std::string fenced(const std::string& text) {
  std::string fence = "```";
  while (text.find(fence) != std::string::npos) fence += '`';
  return fence + "text\n" + core::valid_utf8(text) + fence + "\n";
}

std::string section(const SuiteCase& item) {
  const std::string outcome = item.outcome();
  std::string text =
      fmt::format("### {}: {}\n\n{}\n\n", as_markdown(item.name()), to_string(item.result.verdict),
                  as_markdown(outcome.substr(0, outcome.find('\n'))));
  return text + fenced(text_report(item.result, {}));
}

std::string findings_section(const Survey& survey) {
  const std::vector<core::Finding>& findings = survey.findings;
  if (findings.empty()) return "";
  std::string text = "### " + count_of_findings(findings) +
                     "\n\n| id | status | verdict | place | what | tests |\n| --- | --- | --- | "
                     "--- | --- | --- |\n";
  for (const core::Finding& finding : findings) {
    const core::Result& bug = finding.result;
    text += fmt::format("| {} | {} | {} | {} | {} | {} |\n", finding.id,
                        finding.is_new() ? "**new**" : to_string(finding.status),
                        to_string(bug.verdict), as_markdown(core::describe(bug.location)),
                        as_markdown(bug.message), as_markdown(a_few_of(finding.tests)));
  }
  text += "\n";
  for (const core::Finding& finding : findings) {
    if (finding.is_new()) text += section(only_case(finding.result)) + "\n";
  }
  return text;
}

std::string unmatched_section(const Survey& survey) {
  std::string text;
  for (const std::string& entry : survey.unused_suppressions)
    text += "- Matched nothing: " + as_markdown(entry) + "\n";
  for (const auto& [id, message] : survey.gone)
    text += fmt::format("- In the baseline, and not met: {} {}\n", as_markdown(id),
                        as_markdown(message));
  return text.empty() ? "" : "\n" + text;
}

std::string tests_markdown(const Survey& survey) {
  std::string text =
      "## rouse: " + tally_of(survey.cases, survey.skipped) + "\n\n" + findings_section(survey);
  std::string rows;
  for (const SuiteCase& item : survey.cases) {
    if (!item.passed() && !item.has_new_finding()) text += section(item) + "\n";
    std::string gaps;
    for (const std::string& gap : not_covered(item.result.assumptions))
      gaps += as_markdown(gap) + ". ";
    rows += fmt::format("| {} | {} | {} | {} | {}|\n", item.passed() ? "pass" : "**FAIL**",
                        as_markdown(item.name()), to_string(item.expected),
                        to_string(item.result.verdict), gaps);
  }
  for (const SuiteCase& item : survey.skipped)
    rows += fmt::format("| skipped | {} | | | {} |\n", as_markdown(item.name()),
                        as_markdown(item.skipped));
  return text +
         "| result | check | expected | verdict | not covered |\n| --- | --- | --- | --- | --- "
         "|\n" +
         rows;
}

}  // namespace

std::string markdown_report(const Survey& survey) {
  if (survey.has_tests) return tests_markdown(survey) + unmatched_section(survey);
  const SuiteCase& only = survey.cases.front();
  if (!only.has_new_finding())
    return findings_section(survey) + section(only) + unmatched_section(survey);
  const bool is_lone = !survey.lists_all && survey.findings.size() == 1;
  return (is_lone ? section(only) : findings_section(survey)) + unmatched_section(survey);
}

}  // namespace rouse::reports
