#include "reports/json/json.hpp"
#include "reports/json/json_value.hpp"
#include "reports/summaries/survey.hpp"

namespace rouse::reports {
namespace {

/// It has all that a replay needs.
Json finding_json(const core::Finding& finding) {
  Json report = report_json(finding.result);
  Json json{
      {"id", finding.id},
      {"status", to_string(finding.status)},
      {"tests", finding.tests},
      {"suppressed_by", finding.suppressions},
      {"stacks", finding.result.trace ? stacks_json(finding.result.trace->stacks) : Json::array()}};
  for (const char* key : {"verdict", "diagnosis", "message", "location", "explanation", "scenario",
                          "origin", "settings", "trace"})
    json[key] = std::move(report[key]);
  return json;
}

Json test_json(const SuiteCase& item) {
  const core::Result& result = item.result;
  Json ids = Json::array();
  for (const core::Finding& finding : item.findings.list) ids.push_back(finding.id);
  return {{"name", item.name()},
          {"verdict", to_string(result.verdict)},
          {"message", result.message},
          {"location", location_json(result.location)},
          {"findings", ids},
          {"whole_runs", result.stats.whole_runs},
          {"not_covered", not_covered(result.assumptions)},
          {"assumptions", assumptions_json(result.assumptions)},
          {"passes", passes_json(result)}};
}

}  // namespace

std::string survey_json(const Survey& survey) {
  Json report = report_json(survey.whole);
  for (const core::Finding& finding : survey.findings)
    report["findings"].push_back(finding_json(finding));
  if (!survey.unused_suppressions.empty())
    report["unused_suppressions"] = survey.unused_suppressions;
  for (const auto& [id, message] : survey.gone)
    report["gone_from_baseline"].push_back({{"id", id}, {"message", message}});
  if (survey.has_tests) {
    Json& tests = report["tests"] = Json::array();
    for (const SuiteCase& item : survey.cases) tests.push_back(test_json(item));
  }
  for (const SuiteCase& item : survey.skipped)
    report["skipped"].push_back({{"name", item.name()}, {"reason", item.skipped}});
  return dump_report(report, survey.whole.stats);
}

}  // namespace rouse::reports
