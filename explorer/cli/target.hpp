#pragma once

#include <deque>
#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "explorer/cli/second_build.hpp"
#include "explorer/frameworks/frameworks.hpp"
#include "explorer/toolchain/files.hpp"
#include "primitives/posix/linking/linker.hpp"

namespace rouse::cli {

namespace fs = std::filesystem;

/// The catalogue, or the user's compiled sources.
class Collection {
 public:
  /// Whether its scenarios are sure to be checked, so that the second build may begin at once.
  enum class Use { check, other };
  struct Built {
    fs::path module;
  };

  /// With no sources, the catalogue. The limits among the options bound the build.
  explicit Collection(core::Origin origin, const core::Options& options = {}, Use use = Use::other);
  /// For sources that have been compiled already.
  Collection(core::Origin origin, const Built& built);
  Collection(const Collection&) = delete;
  Collection& operator=(const Collection&) = delete;
  ~Collection() = default;

  /// A program with a main counts as one scenario, named after its first file.
  [[nodiscard]] bool is_program() const { return !program_name_.empty(); }
  /// Or else each of its test cases does, if it has a test framework.
  [[nodiscard]] bool has_tests() const { return !tests_.empty(); }
  [[nodiscard]] const std::string& program_name() const { return program_name_; }

  [[nodiscard]] const core::Origin& origin() const { return origin_; }
  [[nodiscard]] const std::vector<const abi::Scenario*>& scenarios() const { return scenarios_; }

  /// Those among the scenarios, and those that the framework runs only if the program tells it to.
  [[nodiscard]] std::vector<const abi::Scenario*> test_cases() const;
  /// Those that it has said it would not run.
  [[nodiscard]] const std::vector<std::string>& skipped_tests() const { return skipped_tests_; }
  [[nodiscard]] const abi::Scenario& whole_program() const { return program_; }
  /// What a test case's output says of whether it ran.
  [[nodiscard]] frameworks::TestRun how_it_ran(const abi::Scenario& scenario,
                                               const core::Result& result) const;

  /// The scenario of that name. An empty name will do if there is only one.
  [[nodiscard]] const abi::Scenario& find(const std::string& name) const;

  /// Only the program that was linked last may be checked.
  [[nodiscard]] posix::LinkedProgram link(const abi::Scenario& scenario) const;

  /// Runs the start of some test cases, so that processes forked afterwards inherit what it takes
  /// to read and copy their code. For a small test, that would cost more than the search.
  void warm_up_tests() const;

  /// If a check with these settings has passed, audits the unoptimised build, and adds what that
  /// shows.
  void audit_second_build(const abi::Scenario& scenario, const core::Settings& settings,
                          const explorer::Triage& triage, explorer::Examination& examination) const;
  /// The same, for a check that ends at its first bug.
  [[nodiscard]] core::Result with_second_build(core::Result result,
                                               const abi::Scenario& scenario) const;

  /// Takes the time of the build from a check, unless that is of a test case. Each of those has
  /// the whole limit, and the first is no more to blame than the others.
  void charge_build_to(core::Limits& limits) const;

  /// Records in a result what was checked.
  [[nodiscard]] core::Result labelled(core::Result result, const abi::Scenario& scenario) const;

 private:
  struct Test {
    frameworks::TestCase test;
    abi::Scenario scenario{};
  };

  [[nodiscard]] std::vector<frameworks::TestCase> list_tests(
      std::vector<std::string> arguments) const;
  void find_scenarios();
  void find_tests();
  void describe_sources(core::Program& program) const;
  [[nodiscard]] posix::LinkedProgram link_program(const std::vector<std::string>& arguments) const;

  core::Origin origin_;
  double seconds_building_ = 0;
  /// It comes before the module, since its process must not have that loaded.
  std::unique_ptr<SecondBuild> second_build_;
  core::Module module_;
  std::vector<const abi::Scenario*> scenarios_;
  std::string program_name_;
  abi::Scenario program_;
  const frameworks::Framework* framework_ = nullptr;
  std::deque<Test> tests_;
  std::vector<std::string> skipped_tests_;
  /// Its test cases share one, and so one start-up.
  mutable std::optional<posix::LinkedProgram> linked_program_;
};

/// What the user typed to name the code to check.
struct Target {
  /// One catalogue name, or source files.
  std::vector<std::string> words;
  std::string scenario;
  std::vector<std::string> compiler_flags;
  std::vector<std::string> arguments;
  std::optional<std::string> input;
  core::Assignment assignment;

  /// Whether it is a folder in which CTest or Meson knows of tests.
  [[nodiscard]] bool is_build_folder() const;
  /// Throws Error for a file that is missing or is no source.
  [[nodiscard]] core::Origin origin() const;
  [[nodiscard]] std::string scenario_name() const;
};

/// Compiles the observer, if there is one, and returns the path of its module. Throws Error.
std::string module_of_observer(const core::Assignment& assignment, const std::string& folder);

/// The folder that the names of its source files are relative to.
fs::path source_folder(const core::Origin& origin);

/// Whether a word is meant as a file, as against a name in the catalogue.
bool is_path(const std::string& word);

}  // namespace rouse::cli
