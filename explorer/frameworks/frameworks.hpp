#pragma once

// GoogleTest, doctest and Catch2, known only by their command lines and by what they print. So any
// version will do, built in any way.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::frameworks {

struct TestCase {
  std::string name;
  /// Those that have the program run just this one.
  std::vector<std::string> arguments;
  /// Whether its name says so. Only running it shows whether the program heeds that.
  bool is_disabled = false;
};

/// What the output of a program that was to run one test says of it.
struct TestRun {
  bool picked_nothing = false;
  /// Why the test was skipped, if it was.
  std::string skipped{};
};

struct FailedExpectation {
  std::string file;
  int line;
  std::string text;
};

struct Framework {
  /// A text that each program with it holds.
  std::string_view mark;
  std::vector<std::string> arguments_to_list;
  /// None, if that is no list.
  std::vector<TestCase> (*read_list)(const std::string& output);
  std::optional<FailedExpectation> (*read_failure)(const std::string& output);
  TestRun (*read_run)(const std::string& output);
  /// Whether one piece of output says that a test has failed, in case main does not return that.
  bool (*announces_failure)(const std::string& text);
  /// Whether a list that is asked for with a test's arguments has only that test.
  bool lists_what_it_picks = true;
  /// If its list leaves out the tests that are marked to be skipped, what brings those in.
  std::vector<std::string> arguments_to_run_all{};
};

/// The framework whose mark these bytes hold, or null.
const Framework* framework_in(std::string_view bytes);

/// Tells an `assertion` in the framework's words, at the line of the expectation.
void explain_failure(const Framework& framework, const std::string& test, core::Result& result);

}  // namespace rouse::frameworks
