#include "explorer/cli/target.hpp"

#include <unistd.h>

#include <algorithm>
#include <set>
#include <utility>

#include "core/base/elf_file.hpp"
#include "core/base/encoding.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/checking/check.hpp"
#include "explorer/cli/self_check.hpp"
#include "explorer/frameworks/test_runners.hpp"
#include "explorer/toolchain/build_limits.hpp"
#include "explorer/toolchain/compile_commands.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "explorer/toolchain/wrappers/libtool.hpp"

namespace rouse::cli {

using core::Error;

namespace {

/// Where the thread-local data of a checked executable lies, on a fiber.
[[gnu::used]] thread_local std::array<std::byte, core::ThreadStorage::room_for_executable> tls_room;

/// An executable, or a module as rouse_add_test builds it.
bool is_built(const std::vector<std::string>& files, const fs::path& folder) {
  return files.size() == 1 && (files.front().ends_with(".rouse") ||
                               (!toolchain::is_source(files.front()) &&
                                (core::is_elf_file(folder / files.front()) ||
                                 toolchain::is_libtool_script(folder / files.front()))));
}

/// The settings that matter before a scenario is known.
core::Settings settings_of_build(const core::Options& options) {
  core::Settings settings;
  for (const core::Option& option : options) {
    for (const char* name : {"time-limit", "memory-limit", "strategy", "audit", "checks"}) {
      if (option.first == name) settings.apply({option});
    }
  }
  return settings;
}

std::unique_ptr<SecondBuild> second_build_of(const core::Origin& origin,
                                             const core::Options& options, Collection::Use use) {
  if (origin.sources.empty() || is_built(origin.sources, origin.directory) ||
      !toolchain::is_optimised(origin))
    return nullptr;
  const core::Settings settings = settings_of_build(options);
  return std::make_unique<SecondBuild>(
      origin, settings.limits,
      use == Collection::Use::check && SecondBuild::is_audited_under(settings));
}

fs::path module_of(const core::Origin& origin, const core::Options& options, double& seconds) {
  if (origin.sources.empty()) return toolchain::installed("lib/rouse/catalogue.so");
  if (is_built(origin.sources, origin.directory)) {
    const fs::path file = fs::path(origin.directory) / origin.sources.front();
    return toolchain::is_libtool_script(file) ? toolchain::enter_libtool_script(file) : file;
  }
  const toolchain::BuildLimits limits(settings_of_build(options).limits);
  fs::path module = toolchain::compile(origin);
  vouch_for_compilers(origin);
  seconds = limits.seconds();
  return module;
}

core::Origin with_flags_for_checks(core::Origin origin, const core::Options& options) {
  const std::string flag(toolchain::overflow_flag);
  if (!settings_of_build(options).checks_overflow ||
      std::ranges::count(origin.compiler_flags, flag) > 0)
    return origin;
  if (origin.sources.empty())
    throw Error("--checks overflow needs source files; the catalogue is already built");
  if (!is_built(origin.sources, origin.directory)) {
    origin.compiler_flags.push_back(flag);
    return origin;
  }
  double seconds = 0;
  // The debug information records the flags.
  if (toolchain::read_file(module_of(origin, options, seconds)).find("signed-integer-overflow") ==
      std::string::npos) {
    throw Error("--checks overflow needs the compiler's help; build " + origin.sources.front() +
                " again with " + flag + " among its compiler flags");
  }
  return origin;
}

/// The program inherits this process's environment, and its libraries are looked for by it.
core::Origin with_its_environment(core::Origin origin) {
  for (const std::string& change : origin.environment) {
    const std::size_t equals = change.find('=');
    const std::string name = change.substr(0, equals);
    equals == std::string::npos ? unsetenv(name.c_str())
                                : setenv(name.c_str(), &change[equals + 1], 1);
  }
  return origin;
}

void expect_no_assignment(const core::Assignment& assignment) {
  if (!assignment.is_empty())
    throw Error("--observer, --expect-output and --client are for a program with a main");
}

}  // namespace

std::string module_of_observer(const core::Assignment& assignment, const std::string& folder) {
  if (assignment.observer.empty()) return "";
  // Its names must mean its own variables, whatever the program has called its.
  return toolchain::compile({{assignment.observer}, {"-Wl,-Bsymbolic"}, {}, folder});
}

Collection::Collection(core::Origin origin, const core::Options& options, Use use)
    : origin_(with_flags_for_checks(with_its_environment(std::move(origin)), options)),
      second_build_(second_build_of(origin_, options, use)),
      module_(
          core::load_module(module_of(origin_, options, seconds_building_), origin_.directory)) {
  find_scenarios();
}

Collection::Collection(core::Origin origin, const Built& built)
    : origin_(std::move(origin)), module_(core::load_module(built.module, origin_.directory)) {
  find_scenarios();
}

void Collection::find_scenarios() {
  scenarios_.assign(module_.scenarios.begin(), module_.scenarios.end());
  // Files keep the order in which they were linked; within one, the compiler's order is arbitrary.
  for (auto first = scenarios_.begin(); first != scenarios_.end();) {
    const auto end = std::find_if(first, scenarios_.end(), [&](const abi::Scenario* other) {
      return std::string_view(other->file) != (*first)->file;
    });
    std::stable_sort(first, end, [](const auto* a, const auto* b) { return a->line < b->line; });
    first = end;
  }
  std::set<std::string> names;
  for (const abi::Scenario* scenario : scenarios_) {
    if (!names.insert(scenario->name).second) {
      throw Error(std::string(scenario->file) + ":" + std::to_string(scenario->line) +
                  ": a second scenario is called '" + scenario->name + "'");
    }
  }
  if (!scenarios_.empty()) {
    if (!origin_.arguments.empty())
      throw Error("--arg is for a program's main; a scenario takes --set");
    if (origin_.input) throw Error("--stdin is for a program with a main; a scenario takes --set");
    expect_no_assignment(origin_.assignment);
    return;
  }
  if (module_.main == 0) {
    throw Error("no main and no ROUSE_SCENARIO in " + core::in_prose(origin_.sources, "or"));
  }
  program_name_ = fs::path(origin_.sources.front()).stem();
  program_.file = origin_.sources.front().c_str();
  program_.name = program_name_.c_str();
  program_.summary = "A program with a main";
  scenarios_ = {&program_};
  find_tests();
}

std::vector<frameworks::TestCase> Collection::list_tests(std::vector<std::string> arguments) const {
  arguments.insert(arguments.end(), framework_->arguments_to_list.begin(),
                   framework_->arguments_to_list.end());
  return framework_->read_list(explorer::output_of(link_program(arguments).program));
}

void Collection::find_tests() {
  for (const core::LoadedFile& file : module_.files->all()) {
    if (framework_ == nullptr)
      framework_ = frameworks::framework_in(toolchain::read_file(file.image.path));
  }
  if (framework_ == nullptr) return;
  std::vector<frameworks::TestCase> listed = list_tests({});
  if (listed.empty() && !origin_.arguments.empty()) {
    const std::vector<std::string> given = std::exchange(origin_.arguments, {});
    if (!list_tests({}).empty())
      throw Error("no test case is left with the arguments " + core::join(given, " "));
    origin_.arguments = given;
  }
  // A main that sets a filter of its own overrides the one that picks a test.
  if (listed.size() > 1 && framework_->lists_what_it_picks &&
      list_tests(listed.front().arguments).size() == listed.size())
    listed.clear();
  if (!listed.empty() && !framework_->arguments_to_run_all.empty()) {
    for (const frameworks::TestCase& test : list_tests(framework_->arguments_to_run_all)) {
      if (std::ranges::count(listed, test.name, &frameworks::TestCase::name) == 0)
        skipped_tests_.push_back(test.name);
    }
  }
  std::multiset<std::string> names;
  for (frameworks::TestCase& test : listed) {
    names.insert(test.name);
    if (const std::size_t count = names.count(test.name); count > 1)
      test.name += " (" + std::to_string(count) + ")";
    Test& added = tests_.emplace_back(Test{std::move(test), program_});
    added.scenario.name = added.test.name.c_str();
    added.scenario.summary = "A test case";
  }
  if (has_tests()) scenarios_.clear();
  const bool are_all_disabled =
      std::ranges::all_of(tests_, [](const Test& one) { return one.test.is_disabled; });
  for (const Test& test : tests_) {
    if (!test.test.is_disabled || are_all_disabled) scenarios_.push_back(&test.scenario);
  }
}

std::vector<const abi::Scenario*> Collection::test_cases() const {
  std::vector<const abi::Scenario*> cases;
  cases.reserve(tests_.size());
  for (const Test& test : tests_) cases.push_back(&test.scenario);
  return cases;
}

frameworks::TestRun Collection::how_it_ran(const abi::Scenario& scenario,
                                           const core::Result& result) const {
  if (!has_tests() || &scenario == &program_) return {};
  return framework_->read_run(result.trace ? result.trace->output
                                           : result.first_output.value_or(""));
}

const abi::Scenario& Collection::find(const std::string& name) const {
  std::vector<std::string> names;
  for (const abi::Scenario* scenario : scenarios_) {
    if (core::valid_utf8(scenario->name) == core::valid_utf8(name) ||
        (name.empty() && scenarios_.size() == 1))
      return *scenario;
    names.emplace_back(scenario->name);
  }
  for (const Test& test : tests_) {
    if (test.test.name == name) return test.scenario;
  }
  if (has_tests() && name == program_name_) return program_;
  if (origin_.sources.empty()) {
    const std::string hint = core::suggestion(name, names);
    if (std::error_code ignored; fs::exists(name, ignored))
      throw Error("the catalogue has no scenario '" + name +
                  "'; for the file of that name, write ./" + name);
    throw Error("the catalogue has no scenario '" + name + "'" +
                (hint.empty() ? "; `rouse list` shows what it has" : hint));
  }
  if (name.empty()) throw Error("pick a scenario with --scenario: " + core::in_prose(names, "or"));
  throw Error("no scenario is called '" + name + "' (there " +
              (names.size() == 1 ? "is " : "are ") + core::in_prose(names) + ")" +
              core::suggestion(name, names));
}

fs::path source_folder(const core::Origin& origin) {
  return origin.sources.empty() ? toolchain::installed("share/rouse") : fs::path(origin.directory);
}

void Collection::describe_sources(core::Program& program) const {
  program.source_folder = source_folder(origin_);
  if (second_build_) program.unoptimised_module = [this] { return second_build_->module(); };
}

posix::LinkedProgram Collection::link(const abi::Scenario& scenario) const {
  for (const Test& test : tests_) {
    if (&test.scenario == &scenario) return link_program(test.test.arguments);
  }
  if (is_program()) return link_program({});
  posix::LinkedProgram linked = posix::link_scenario(module_, scenario);
  describe_sources(linked.program);
  return linked;
}

posix::LinkedProgram Collection::link_program(const std::vector<std::string>& arguments) const {
  if (!linked_program_) {
    const std::string& folder =
        origin_.working_directory.empty() ? origin_.directory : origin_.working_directory;
    posix::set_assignment(module_, origin_.assignment,
                          module_of_observer(origin_.assignment, origin_.directory));
    const posix::LinkedProgram& linked = linked_program_.emplace(
        posix::link_main(module_, {}, origin_.input, folder, framework_ != nullptr));
    describe_sources(linked.program);
    if (framework_ != nullptr) linked.program.announces_failure = framework_->announces_failure;
  }
  std::vector<std::string>& command = linked_program_->launch.command = {program_name_};
  command.insert(command.end(), origin_.arguments.begin(), origin_.arguments.end());
  command.insert(command.end(), arguments.begin(), arguments.end());
  return *linked_program_;
}

void Collection::warm_up_tests() const {
  constexpr std::size_t tests_for_a_warm_up = 16;
  for (std::size_t i = 2; i < tests_.size(); i += std::max(tests_for_a_warm_up, tests_.size() / 8))
    explorer::warm_up(link(tests_[i].scenario).program);
}

void Collection::audit_second_build(const abi::Scenario& scenario, const core::Settings& settings,
                                    const explorer::Triage& triage,
                                    explorer::Examination& examination) const {
  if (second_build_) second_build_->audit(scenario.name, settings, triage, examination);
}

core::Result Collection::with_second_build(core::Result result,
                                           const abi::Scenario& scenario) const {
  explorer::Examination examination{std::move(result), {}};
  audit_second_build(scenario, examination.result.settings, {}, examination);
  return std::move(examination.result);
}

void Collection::charge_build_to(core::Limits& limits) const {
  if (has_tests()) return;
  limits.seconds_spent += toolchain::BuildLimits::seconds_charged(seconds_building_, limits);
}

core::Result Collection::labelled(core::Result result, const abi::Scenario& scenario) const {
  result.scenario = core::valid_utf8(scenario.name);
  result.origin = origin_;
  const core::Reason only_here{
      core::ReasonKind::fact,
      "Only the unoptimised build (-O0) has shown this bug. With -O2, the compiler may remove or "
      "merge the accesses that it needs."};
  if (origin_.is_unoptimised && is_bug(result.verdict) &&
      std::ranges::count(result.explanation, only_here.text, &core::Reason::text) == 0)
    result.explanation.push_back(only_here);
  if (framework_ != nullptr)
    frameworks::explain_failure(*framework_, &scenario != &program_ ? result.scenario : "", result);
  return result;
}

bool is_path(const std::string& word) { return word.find_first_of("./") != std::string::npos; }

bool Target::is_build_folder() const {
  return words.size() == 1 && frameworks::has_project_tests(words.front());
}

core::Origin Target::origin() const {
  if (is_build_folder())
    throw Error(words.front() + " is a build folder, which only rouse test and rouse check take");
  if (std::none_of(words.begin(), words.end(), is_path)) {
    if (words.size() > 1)
      throw Error("name one scenario, or source files; `rouse suite` takes several");
    if (!compiler_flags.empty())
      throw Error("compiler flags need source files; the catalogue is already built");
    if (input) throw Error("--stdin is for a program with a main; a scenario takes --set");
    expect_no_assignment(assignment);
    return {};
  }
  for (const std::string& word : words) {
    if (access(word.c_str(), R_OK) != 0) core::throw_system_error("cannot read " + word);
    if (fs::is_directory(word))
      throw Error(word +
                  " is a folder; name the source files or a program in it, or a build folder with "
                  "CTest's or Meson's tests");
    if (!toolchain::is_source(word) && toolchain::language_in(compiler_flags).empty() &&
        !toolchain::is_assembly(toolchain::language_by_name(word)) && !is_built(words, ".") &&
        !toolchain::is_compile_commands(word)) {
      throw Error(
          word + " is not a C or C++ source file (.c, .cc, .cpp, .cxx)" +
          (core::is_elf_file(word) ? "; name a program alone, and a library after --" : "") +
          (word.ends_with(".json") ? "; `rouse replay` reads traces" : ""));
    }
  }
  // The first source names the program.
  std::vector<std::string> sources = words;
  std::stable_partition(sources.begin(), sources.end(),
                        std::not_fn(toolchain::is_compile_commands));
  return {.sources = sources,
          .compiler_flags = compiler_flags,
          .arguments = arguments,
          .directory = fs::current_path(),
          .input = input,
          .assignment = assignment};
}

std::string Target::scenario_name() const {
  if (words.empty() || is_path(words.front())) return scenario;
  if (!scenario.empty() && scenario != words.front()) {
    throw Error("--scenario picks among a file's scenarios, and " + words.front() + " is no file");
  }
  return words.front();
}

}  // namespace rouse::cli
