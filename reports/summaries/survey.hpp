#pragma once

// What `rouse check` and `rouse test` answer: a row for each test, and each distinct bug once.

#include <map>

#include "reports/summaries/summaries.hpp"

namespace rouse::reports {

struct Survey {
  /// The verdict of the command: a bug, or else the first search that gave no answer, or else the
  /// sum of them all.
  core::Result whole;
  /// Those that were checked, and those that were not.
  std::vector<SuiteCase> cases{};
  std::vector<SuiteCase> skipped{};
  /// Whether the cases are tests, as against one program or scenario.
  bool has_tests = false;
  /// The worst first.
  std::vector<core::Finding> findings{};
  /// Whether the searches were to go on after a new finding.
  bool lists_all = false;
  bool has_baseline = false;
  /// What no finding matched: suppressions, and the baseline's messages by their ids.
  std::vector<std::string> unused_suppressions{};
  std::map<std::string, std::string> gone{};
};

/// Of one program or scenario.
Survey survey_of(const SuiteCase& only, bool lists_all);
/// Of a result that no search for findings gave, such as a replay's, so there is none to go on
/// with.
inline Survey survey_of(const core::Result& result) { return survey_of(only_case(result), true); }
/// Of the tests of a program or a build folder with that name.
Survey survey_of(const std::string& name, std::vector<SuiteCase> tests, bool lists_all);

/// What the verdicts of the tests that passed rest on.
core::Ledger assumptions_of_tests(const Survey& survey);

std::string survey_text(const Survey& survey, Style style);
/// The report of the whole, with its `findings` and `tests`.
std::string survey_json(const Survey& survey);

/// "2 new findings and 1 known".
std::string count_of_findings(const std::vector<core::Finding>& findings);

}  // namespace rouse::reports
