// The commands that search: check, matrix, suite and advise.

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/result/scenario.hpp"
#include "explorer/checking/advice.hpp"
#include "explorer/checking/check.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/examiner.hpp"
#include "explorer/cli/terminal.hpp"
#include "reports/summaries/advice.hpp"
#include "reports/summaries/summaries.hpp"

namespace rouse::cli {
namespace {

using reports::Style;

/// One scenario, ready to be checked under any settings.
class Checker {
 public:
  Checker(const Collection& collection, const abi::Scenario& scenario)
      : collection_(collection), scenario_(scenario), linked_(collection.link(scenario)) {}

  [[nodiscard]] core::Result check(const core::Options& options,
                                   const std::string& expected = "") const {
    ProgressLine progress;
    const auto show = [&](const core::Stats& stats) { progress.show(scenario_.name, stats); };
    const core::Settings settings = core::settings_for(scenario_, options, expected);
    return collection_.with_second_build(
        collection_.labelled(explorer::check(linked_.program, settings, show), scenario_),
        scenario_);
  }

  [[nodiscard]] core::Advice advise(const core::Options& options) const {
    ProgressLine progress;
    const auto show = [&](const core::Stats& stats) { progress.show(scenario_.name, stats); };
    core::Advice advice =
        explorer::advise(linked_.program, core::settings_for(scenario_, options), show);
    advice.unchanged = collection_.labelled(advice.unchanged, scenario_);
    for (core::Trial& trial : advice.trials) {
      trial.result = collection_.labelled(trial.result, scenario_);
      if (trial.clash) trial.clash = collection_.labelled(*trial.clash, scenario_);
    }
    return advice;
  }

 private:
  const Collection& collection_;
  const abi::Scenario& scenario_;
  posix::LinkedProgram linked_;
};

/// The values that an axis of the matrix takes: all, unless the user has fixed it.
std::vector<std::string> axis(const core::Options& options, const std::string& name,
                              std::vector<std::string> all) {
  for (const auto& [given, value] : options) {
    if (given == name) all = {value};
  }
  return all;
}

/// The options that each cell adds. Given faults, the matrix tries each kind alone.
std::vector<core::Options> cells_of_matrix(const core::Options& given) {
  std::vector<core::Options> cells;
  core::Settings settings;
  for (const core::Option& option : given) {
    if (option.first == "faults") settings.apply({option});
  }
  if (!settings.faults.is_empty()) {
    cells.push_back({{"faults", "none"}});
    for (const std::string& kind : settings.faults.names()) cells.push_back({{"faults", kind}});
    return cells;
  }
  for (const auto& semantics :
       axis(given, "semantics", {semantics_names.begin(), semantics_names.end()})) {
    for (const auto& spurious : axis(given, "spurious", {"0", "1", "2"})) {
      for (const auto& wake : axis(given, "wake", {order_names.begin(), order_names.end()}))
        cells.push_back({{"semantics", semantics}, {"spurious", spurious}, {"wake", wake}});
    }
  }
  return cells;
}

void add_cases(const Collection& collection, const abi::Scenario& scenario,
               const core::Options& options, std::vector<reports::SuiteCase>& cases) {
  const core::Origin& origin = collection.origin();
  const std::string target = origin.sources.empty()
                                 ? scenario.name
                                 : core::join(origin.sources, " ") + " --scenario " +
                                       core::quoted_for_shell(scenario.name);
  std::vector<core::Expectation> expectations = core::expectations_of(scenario);
  if (expectations.empty()) expectations.push_back({Verdict::ok, ""});
  const Checker checker(collection, scenario);
  for (const core::Expectation& expected : expectations) {
    const std::string arguments(core::trimmed(target + " " + expected.options));
    cases.push_back(
        {arguments, expected.options, expected.verdict, checker.check(options, expected.options)});
  }
}

}  // namespace

int check_command(const Invocation& invocation) {
  Examiner examiner(invocation);
  const Target& target = invocation.target;
  if (target.is_build_folder())
    return invocation.output.emit(examiner.examine_build_folder(target.words.front()));
  const Collection collection(target.origin(), invocation.options, Collection::Use::check);
  if (collection.test_cases().size() + collection.skipped_tests().size() > 1 &&
      target.scenario.empty())
    return invocation.output.emit(examiner.examine_test_cases(collection));
  if (invocation.may_be_suite && invocation.target.scenario.empty() &&
      (collection.scenarios().size() > 1 ||
       !core::expectations_of(*collection.scenarios().front()).empty())) {
    invocation.output.check_files(suite_formats);
    return suite_command(invocation);
  }
  const abi::Scenario& scenario = collection.find(invocation.target.scenario_name());
  std::unique_ptr<explorer::Team> ranks;
  if (explorer::has_mpi_ranks())
    ranks = explorer::mpi_team(toolchain::installed("lib/rouse") / "mpi.so");
  const auto survey = examiner.examine(collection, scenario, std::move(ranks));
  return survey ? invocation.output.emit(*survey) : 0;
}

int advise_command(const Invocation& invocation) {
  const Collection collection(invocation.target.origin(), invocation.options);
  const Checker checker(collection, collection.find(invocation.target.scenario_name()));
  const core::Advice advice = checker.advise(invocation.options);
  invocation.output.emit(
      {{"text", [&](Style style) { return reports::advice_text(advice, style); }},
       {"json", [&](Style) { return reports::advice_json(advice); }}});
  int status = core::exit_code(advice.unchanged.verdict);
  for (const core::Trial& trial : advice.trials) {
    if (!is_bug(trial.result.verdict))
      status = worse(status, core::exit_code(trial.result.verdict));
  }
  return status;
}

int matrix_command(const Invocation& invocation) {
  const Collection collection(invocation.target.origin(), invocation.options);
  const Checker checker(collection, collection.find(invocation.target.scenario_name()));
  std::vector<core::Result> results;
  for (const core::Options& cell : cells_of_matrix(invocation.options)) {
    core::Options options = invocation.options;
    options.insert(options.end(), cell.begin(), cell.end());
    results.push_back(checker.check(options));
    if (results.front().verdict == Verdict::error) return invocation.output.emit(results.front());
  }
  invocation.output.emit(
      {{"text", [&](Style style) { return reports::matrix_text(results, style); }},
       {"json", [&](Style) { return reports::matrix_json(results); }},
       {"html",
        [&](Style) { return reports::html_of_json("matrix", reports::matrix_json(results)); }}});
  int status = 0;
  for (const core::Result& result : results)
    status = worse(status, core::exit_code(result.verdict));
  return status;
}

int suite_command(const Invocation& invocation) {
  Target files = invocation.target;
  std::vector<std::string> names = files.words;
  std::erase_if(names, is_path);
  std::erase_if(files.words, [](const std::string& word) { return !is_path(word); });

  std::vector<reports::SuiteCase> cases;
  const auto add_collection = [&](const Collection& collection,
                                  const std::vector<std::string>& picked) {
    std::vector<const abi::Scenario*> scenarios;
    scenarios.reserve(picked.size());
    for (const std::string& name : picked) scenarios.push_back(&collection.find(name));
    for (const abi::Scenario* scenario : picked.empty() ? collection.scenarios() : scenarios) {
      add_cases(collection, *scenario, invocation.options, cases);
    }
  };
  if (!names.empty()) add_collection(Collection({}), names);
  if (!files.words.empty() || names.empty()) {
    add_collection(
        Collection(files.origin(), invocation.options, Collection::Use::check),
        files.scenario.empty() ? std::vector<std::string>{} : std::vector{files.scenario});
  }

  reports::Survey survey{.whole = {}, .cases = cases, .has_tests = true};
  survey.whole.verdict = Verdict::ok;
  Renderers renderers = renderers_of(survey);
  renderers["text"] = [&](Style style) { return reports::suite_text(cases, style); };
  renderers["json"] = [&](Style) { return reports::suite_json(cases); };
  renderers.erase("html");
  invocation.output.emit(renderers);
  int status = 0;
  for (const reports::SuiteCase& item : cases) {
    if (!item.passed()) status = worse(status, std::max(1, core::exit_code(item.result.verdict)));
  }
  return status;
}

}  // namespace rouse::cli
