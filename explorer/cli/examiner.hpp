#pragma once

// Searches programs and their tests for findings.

#include "explorer/cli/commands.hpp"
#include "explorer/findings/finding_search.hpp"
#include "explorer/frameworks/test_runners.hpp"
#include "explorer/team/team.hpp"
#include "reports/summaries/survey.hpp"

namespace rouse::cli {

class Examiner {
 public:
  /// Reads the baseline and the suppressions. Throws Error. So many `sharers` have the memory.
  explicit Examiner(const Invocation& invocation, unsigned sharers = 1);

  /// Only the leader of the ranks gets an answer.
  std::optional<reports::Survey> examine(const Collection& collection,
                                         const abi::Scenario& scenario,
                                         std::unique_ptr<explorer::Team> ranks);
  reports::Survey examine_test_cases(const Collection& collection);
  reports::Survey examine_build_folder(const fs::path& folder);

 private:
  struct Task {
    std::string name;
    std::function<reports::SuiteCase()> run;
  };

  std::optional<reports::SuiteCase> search(const Collection& collection,
                                           const abi::Scenario& scenario,
                                           std::unique_ptr<explorer::Team> ranks);
  reports::SuiteCase search_project_test(const frameworks::ProjectTest& test);
  /// Each task has a process of its own, so none changes what another finds.
  std::vector<reports::SuiteCase> run_all(const std::vector<Task>& tasks, bool logs_each);
  [[nodiscard]] reports::Survey with_unmatched_entries(reports::Survey survey) const;

  const Invocation& invocation_;
  explorer::Triage triage_;
  /// These change in the process of a task, which has only its share of the machine.
  core::Options options_;
  unsigned sharers_;
  bool is_one_of_many_ = false;
};

}  // namespace rouse::cli
