#include "reports/summaries/survey.hpp"

#include <algorithm>

#include "core/base/text.hpp"

namespace rouse::reports {
namespace {

/// The tests share their code, so a line has never run only if none of them has run it.
std::optional<core::Coverage> coverage_of_tests(const std::vector<SuiteCase>& cases) {
  core::Coverage coverage;
  for (const SuiteCase& item : cases) {
    if (!item.result.coverage) return std::nullopt;
    coverage.merge(*item.result.coverage);
  }
  return coverage;
}

int weight_of(const SuiteCase& item) {
  const Verdict verdict = item.result.verdict;
  return is_bug(verdict)               ? 5
         : verdict == Verdict::error   ? 4
         : !item.passed()              ? 3
         : !item.findings.list.empty() ? 2
         : verdict != Verdict::ok      ? 1
                                       : 0;
}

core::Stats total_of(const std::vector<SuiteCase>& cases) {
  core::Stats total;
  for (const SuiteCase& item : cases) {
    const core::Stats& own = item.result.stats;
    total.add_runs(own);
    total.states += own.states;
    total.transitions += own.transitions;
    total.executions += own.executions;
    total.audit_runs += own.audit_runs;
    total.depth = std::max(total.depth, own.depth);
    total.seconds += own.seconds;
  }
  return total;
}

core::Result verdict_of_tests(const std::string& name, const Survey& survey) {
  const std::vector<SuiteCase>& cases = survey.cases;
  if (cases.empty()) {
    core::Result none;
    none.scenario = name;
    const bool are_all_meant =
        std::ranges::none_of(survey.skipped, [](const SuiteCase& item) { return item.is_unfit; });
    none.verdict = are_all_meant ? Verdict::no_bug_found : Verdict::error;
    none.message = are_all_meant
                       ? "every test is skipped, so nothing was checked"
                       : "no test runs a program of the project, so nothing was checked; "
                         "give rouse test the program itself, with --arg for its arguments";
    return none;
  }
  const SuiteCase& worst = *std::ranges::max_element(cases, {}, weight_of);
  const auto first_new = std::ranges::find_if(survey.findings, &core::Finding::is_new);
  core::Result whole =
      survey.lists_all && first_new != survey.findings.end() ? first_new->result : worst.result;
  whole.coverage = coverage_of_tests(cases);
  if (!worst.passed()) return whole;
  whole.assumptions = assumptions_of_tests(survey);
  if (cases.size() == 1) return whole;
  whole.scenario = name;
  whole.passes.clear();
  whole.stats = total_of(cases);
  return whole;
}

}  // namespace

core::Ledger assumptions_of_tests(const Survey& survey) {
  core::Ledger ledger;
  for (const SuiteCase& item : survey.cases) {
    for (core::Ledger::Entry entry : item.result.assumptions) {
      if (!item.passed() && entry.assumption != core::Assumption::cut_findings) continue;
      const bool is_common = std::ranges::all_of(survey.cases, [&](const SuiteCase& other) {
        return other.result.assumptions.has(entry);
      });
      // Most tests start no thread, and that is worth a word only if none does.
      if (!is_common && entry.assumption == core::Assumption::no_threads) continue;
      if (!is_common && entry.is_gap()) entry.test = item.name();
      ledger.add(entry);
    }
  }
  std::vector<std::string> unfit;
  for (const SuiteCase& item : survey.skipped) {
    if (item.is_unfit) unfit.push_back(item.name());
  }
  if (!unfit.empty()) ledger.note(core::Assumption::unchecked_tests, a_few_of(unfit));
  return ledger;
}

Survey survey_of(const SuiteCase& only, bool lists_all) {
  return {.whole = only.result,
          .cases = {only},
          .findings = only.findings.list,
          .lists_all = lists_all};
}

Survey survey_of(const std::string& name, std::vector<SuiteCase> tests, bool lists_all) {
  Survey survey{.whole = {}, .has_tests = true, .lists_all = lists_all};
  for (SuiteCase& test : tests) {
    for (core::Finding finding : test.findings.list) {
      finding.tests = {test.name()};
      add_finding(survey.findings, std::move(finding));
    }
    (test.skipped.empty() ? survey.cases : survey.skipped).push_back(std::move(test));
  }
  sort_worst_first(survey.findings);
  survey.whole = verdict_of_tests(name, survey);
  return survey;
}

}  // namespace rouse::reports
