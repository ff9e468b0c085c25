#pragma once

// Reports of many checks: `rouse matrix` and `rouse suite`.

#include <string>
#include <vector>

#include "core/result/finding.hpp"
#include "reports/text/style.hpp"

namespace rouse::reports {

/// The results are ordered by semantics, then spurious wakeups, then wake order.
std::string matrix_text(const std::vector<core::Result>& results, Style style);
std::string matrix_json(const std::vector<core::Result>& results);

struct SuiteCase {
  /// The arguments of `rouse check` that repeat it.
  std::string arguments;
  std::string options;
  Verdict expected;
  core::Result result;
  core::Findings findings{};
  /// Its name as a test, if that is not the scenario's.
  std::string test{};
  /// Why it was not checked, if it was not; and whether its runner would have run it.
  std::string skipped{};
  bool is_unfit = false;

  [[nodiscard]] bool passed() const {
    return result.verdict == expected ||
           (expected == Verdict::ok && result.verdict == Verdict::no_bug_found);
  }
  [[nodiscard]] bool has_new_finding() const {
    return std::ranges::any_of(findings.list, &core::Finding::is_new);
  }
  /// The scenario and its options.
  [[nodiscard]] std::string name() const {
    if (!test.empty()) return test;
    return options.empty() ? result.scenario : result.scenario + " " + options;
  }
  /// The verdict and its message, after what was expected unless that was `ok`.
  [[nodiscard]] std::string outcome() const;
};

/// A lone check, which is expected to find no bug.
inline SuiteCase only_case(const core::Result& result) { return {"", "", Verdict::ok, result}; }

/// "3 passed, 1 failed".
std::string tally_of(const std::vector<SuiteCase>& cases,
                     const std::vector<SuiteCase>& skipped = {});
/// "a, b, c and 7 more".
std::string a_few_of(std::vector<std::string> names);

std::string suite_text(const std::vector<SuiteCase>& cases, Style style);
std::string suite_json(const std::vector<SuiteCase>& cases);

}  // namespace rouse::reports
