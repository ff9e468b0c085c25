#include "explorer/cli/examiner.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/budget.hpp"
#include "core/base/encoding.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/result/scenario.hpp"
#include "explorer/cli/archive.hpp"
#include "explorer/cli/child_processes.hpp"
#include "explorer/cli/teamwork.hpp"
#include "explorer/cli/terminal.hpp"
#include "explorer/diagnosis/diagnosis.hpp"
#include "reports/json/json.hpp"

namespace rouse::cli {
namespace {

using reports::SuiteCase;
using reports::Survey;

SuiteCase case_without_answer(Verdict verdict, const std::string& message) {
  SuiteCase item = reports::only_case({});
  item.result.verdict = verdict;
  item.result.message = message;
  return item;
}

SuiteCase skipped_case(const std::string& name, const std::string& reason) {
  SuiteCase item = case_without_answer(Verdict::no_bug_found, reason);
  item.test = name;
  item.skipped = reason;
  return item;
}

SuiteCase outcome_of(const std::function<SuiteCase()>& task) {
  try {
    return task();
  } catch (const core::Stopped& stopped) {
    return case_without_answer(Verdict::incomplete, stopped.what());
  } catch (const std::exception& error) {
    return case_without_answer(Verdict::error, error.what());
  }
}

/// The test cases of one program make one row of a build folder.
SuiteCase as_one_case(const Survey& survey) {
  if (survey.cases.empty()) return survey.skipped.front();
  SuiteCase item = reports::only_case(survey.whole);
  item.findings.list = survey.findings;
  return item;
}

}  // namespace

Examiner::Examiner(const Invocation& invocation, unsigned sharers)
    : invocation_(invocation),
      triage_{invocation.lists_all_findings},
      options_(invocation.options),
      sharers_(sharers) {
  for (const std::string& file : invocation.suppressions)
    triage_.suppressions.read(file, toolchain::read_text_file(file));
  if (invocation.baseline.empty()) return;
  const std::string text = toolchain::read_text_file(invocation.baseline);
  try {
    triage_.baseline = reports::read_json_baseline(text);
  } catch (const core::Error& error) {
    throw core::Error("cannot use " + invocation.baseline + " as a baseline: " + error.what());
  }
}

std::optional<SuiteCase> Examiner::search(const Collection& collection,
                                          const abi::Scenario& scenario,
                                          std::unique_ptr<explorer::Team> ranks) {
  core::Settings first = core::settings_for(scenario, options_);
  first.accepts_runs = invocation_.accepts_runs;
  first.is_test_case = collection.has_tests() || is_one_of_many_;
  first.has_brief_audit = is_one_of_many_;
  first.limits.sharers = sharers_;
  collection.charge_build_to(first.limits);
  const posix::LinkedProgram linked = collection.link(scenario);
  ProgressLine progress;
  const explorer::ShowProgress show = [&](const core::Stats& stats) {
    progress.show(scenario.name, stats);
  };
  const bool has_ranks = ranks != nullptr;
  const explorer::Rounds rounds{[&](core::Settings settings) {
                                  // The ranks part after one round, and a process that has used MPI
                                  // must not fork.
                                  if (has_ranks && !ranks) settings.jobs = 1;
                                  auto result = check_as_team(std::exchange(ranks, nullptr),
                                                              linked.program, settings, show);
                                  if (result)
                                    result = collection.labelled(std::move(*result), scenario);
                                  return result;
                                },
                                [&](core::Result& bug) {
                                  explorer::experiment(linked.program, bug);
                                  bug = collection.labelled(std::move(bug), scenario);
                                }};
  std::optional<explorer::Examination> found = search_for_findings(first, triage_, rounds);
  if (!found) return std::nullopt;
  const frameworks::TestRun run = collection.how_it_ran(scenario, found->result);
  // No filter of its framework picks a test with such a name, but the whole program runs it.
  if (run.picked_nothing && !has_ranks)
    return search(collection, collection.whole_program(), nullptr);
  if (run.picked_nothing)
    throw core::Error("the name of this test picks none; check the whole program");
  if (run.skipped.empty()) collection.audit_second_build(scenario, first, triage_, *found);
  SuiteCase item = reports::only_case(found->result);
  item.findings = std::move(found->findings);
  if (item.passed() && item.findings.list.empty()) item.skipped = run.skipped;
  return item;
}

std::vector<SuiteCase> Examiner::run_all(const std::vector<Task>& tasks, bool logs_each) {
  if (explorer::has_mpi_ranks()) throw core::Error("under mpirun, pick one test with --scenario");
  core::Settings settings;
  settings.apply(options_);
  ChildProcesses children(std::clamp<std::size_t>(tasks.size(), 1, settings.workers()));
  std::vector<SuiteCase> cases(tasks.size(),
                               case_without_answer(Verdict::incomplete, "interrupted"));
  ProgressLine progress;
  for (std::size_t next = 0, done = 0;;) {
    for (; next < tasks.size() && children.has_room() && !core::Budget::interrupted(); ++next) {
      children.start(next, [&](const std::string& /*scratch*/) {
        if (settings.jobs || children.width() > 1)
          options_.emplace_back("jobs", std::to_string(settings.workers() / children.width()));
        sharers_ *= children.width();
        is_one_of_many_ = true;
        return archive::pack(outcome_of(tasks[next].run));
      });
    }
    if (children.is_idle()) break;
    const ChildProcesses::Ended ended = children.next();
    SuiteCase& item = cases[ended.id];
    if (ended.bytes) item = archive::unpack<SuiteCase>(*ended.bytes);
    if (!ended.bytes && !core::Budget::interrupted())
      item = case_without_answer(Verdict::error, ended.fault);
    const std::string line = fmt::format(
        "[{}/{}] {}: {}", ++done, tasks.size(), reports::printable(tasks[ended.id].name),
        item.skipped.empty() ? to_string(item.result.verdict) : "skipped");
    logs_each ? fmt::print(stderr, "{}\n", line) : progress.show(line);
  }
  for (std::size_t i = 0; i < tasks.size(); ++i) cases[i].test = tasks[i].name;
  return cases;
}

Survey Examiner::with_unmatched_entries(Survey survey) const {
  survey.has_baseline = !invocation_.baseline.empty();
  const bool has_stopped = !survey.lists_all && is_bug(survey.whole.verdict);
  if (has_stopped || survey.whole.verdict == Verdict::error) return survey;
  survey.unused_suppressions = triage_.suppressions.all();
  survey.gone = triage_.baseline;
  for (const core::Finding& finding : survey.findings) {
    survey.gone.erase(finding.id);
    for (const std::string& entry : finding.suppressions)
      std::erase(survey.unused_suppressions, entry);
  }
  return survey;
}

std::optional<Survey> Examiner::examine(const Collection& collection, const abi::Scenario& scenario,
                                        std::unique_ptr<explorer::Team> ranks) {
  const std::optional<SuiteCase> item = search(collection, scenario, std::move(ranks));
  if (!item) return std::nullopt;
  return with_unmatched_entries(
      item->skipped.empty() ? reports::survey_of(*item, triage_.lists_all)
                            : reports::survey_of(scenario.name, {*item}, triage_.lists_all));
}

Survey Examiner::examine_test_cases(const Collection& collection) {
  std::vector<Task> tasks;
  for (const abi::Scenario* test : collection.test_cases()) {
    tasks.push_back({core::valid_utf8(test->name), [this, &collection, test] {
                       return search(collection, *test, nullptr).value();
                     }});
  }
  collection.warm_up_tests();
  std::vector<SuiteCase> cases = run_all(tasks, false);
  for (const std::string& name : collection.skipped_tests())
    cases.push_back(skipped_case(name, "it is disabled"));
  return with_unmatched_entries(
      reports::survey_of(collection.program_name(), std::move(cases), triage_.lists_all));
}

SuiteCase Examiner::search_project_test(const frameworks::ProjectTest& test) {
  if (!test.fault.empty()) throw core::Error(test.fault);
  options_.insert(options_.begin(), test.options.begin(), test.options.end());
  core::Origin origin = test.origin;
  const Target& target = invocation_.target;
  origin.arguments.insert(origin.arguments.end(), target.arguments.begin(), target.arguments.end());
  origin.input = target.input;
  origin.assignment = target.assignment;
  const Collection collection(origin, options_);
  SuiteCase item = collection.test_cases().size() > 1
                       ? as_one_case(examine_test_cases(collection))
                       : search(collection, collection.find(""), nullptr).value();
  const bool has_no_thread = item.result.assumptions.has({"", core::Assumption::no_threads, ""});
  if (!test.skip_status.empty() && item.passed() && has_no_thread && !collection.has_tests()) {
    options_.emplace_back("exit-status", test.skip_status);
    triage_ = {};
    if (search(collection, collection.find(""), nullptr).value().passed())
      item.skipped = "it skips itself, by exit status " + test.skip_status;
  }
  for (const std::string& property : test.unheeded)
    item.result.assumptions.note(core::Assumption::test_properties, property);
  return item;
}

Survey Examiner::examine_build_folder(const fs::path& folder) {
  const std::vector<frameworks::ProjectTest> tests = frameworks::project_tests(folder);
  const std::string& picked = invocation_.target.scenario;
  std::vector<std::string> names;
  std::vector<Task> tasks;
  std::vector<SuiteCase> skipped;
  for (const frameworks::ProjectTest& test : tests) {
    names.push_back(test.name);
    if (!picked.empty() && picked != test.name) continue;
    if (test.skipped.empty()) {
      tasks.push_back({test.name, [this, &test] { return search_project_test(test); }});
    } else {
      skipped.emplace_back(skipped_case(test.name, test.skipped)).is_unfit = !test.is_disabled;
    }
  }
  if (tests.empty())
    throw core::Error(folder.string() +
                      " has no tests; turn them on in the project's options, or name a program");
  if (tasks.empty() && skipped.empty())
    throw core::Error(folder.string() + " has no test '" + picked + "'" +
                      core::suggestion(picked, names));
  std::vector<SuiteCase> cases = run_all(tasks, true);
  cases.insert(cases.end(), skipped.begin(), skipped.end());
  return with_unmatched_entries(reports::survey_of(folder, std::move(cases), triage_.lists_all));
}

}  // namespace rouse::cli
