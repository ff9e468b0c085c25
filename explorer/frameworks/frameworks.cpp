#include "explorer/frameworks/frameworks.hpp"

#include <algorithm>
#include <cstring>
#include <filesystem>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "explorer/toolchain/files.hpp"

namespace rouse::frameworks {
namespace {

using Lines = std::vector<std::string>;

bool holds(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// From the first line that reads "FILE:LINE: " and one of the words, up to the end of its
/// paragraph.
std::optional<FailedExpectation> failure_after(const std::string& output, const Lines& words) {
  const Lines lines = core::lines_of(output);
  for (auto line = lines.begin(); line != lines.end(); ++line) {
    for (const std::string& word : words) {
      const std::size_t end = line->find(": " + word);
      if (end == std::string::npos) continue;
      const std::size_t colon = line->rfind(':', end - 1);
      const auto number = colon != std::string::npos
                              ? core::parse_integer(line->substr(colon + 1, end - colon - 1))
                              : std::nullopt;
      Lines parts{line->substr(end + 2 + word.size())};
      for (auto more = line + 1; more != lines.end() && !core::trimmed(*more).empty(); ++more)
        parts.push_back(*more);
      return {{number ? line->substr(0, colon) : "", static_cast<int>(number.value_or(0)),
               core::join(core::words(core::join(parts, " ")), " ")}};
    }
  }
  return std::nullopt;
}

/// Its filters have no escapes, but a question mark matches any one character.
std::string gtest_pattern(std::string name) {
  std::ranges::replace_if(
      name,
      [](char letter) {
        return holds(":-*", {&letter, 1});
      },
      '?');
  return name;
}

std::vector<TestCase> read_gtest_list(const std::string& output) {
  std::vector<TestCase> tests;
  if (holds(output, "[==========]")) return tests;
  std::string suite;
  const Lines lines = core::lines_of(output);
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const std::string text = lines[i].substr(0, lines[i].find("  # "));
    const bool has_tests_below = i + 1 < lines.size() && lines[i + 1].starts_with("  ");
    if (text.starts_with("  ") && !suite.empty()) {
      const std::string name = suite + text.substr(2);
      tests.push_back(
          {name,
           {"--gtest_filter=" + gtest_pattern(name), "--gtest_color=no"},
           holds("/" + suite, "/DISABLED_") || holds("/" + text.substr(2), "/DISABLED_")});
    } else if (text.ends_with('.') && has_tests_below) {
      suite = text;
    } else if (i > 0 && lines[i - 1].starts_with("  ") && !tests.empty()) {
      // This is either the program's own output, or the rest of a name that has a newline.
      tests.back().arguments.front() += ":" + gtest_pattern(tests.back().name + "?" + text) + "*";
    }
  }
  return tests;
}

TestRun read_gtest_run(const std::string& output) {
  if (holds(output, "[==========] 0 tests from 0 test"))
    return holds(output, " DISABLED TEST") ? TestRun{false, "it is disabled"} : TestRun{true};
  if (!holds(output, "[  SKIPPED ] 1 test") || !holds(output, "[  PASSED  ] 0 tests")) return {};
  const auto remark = failure_after(output.substr(0, output.find("[  SKIPPED ]")), {"Skipped"});
  return {false, remark && !remark->text.empty() ? remark->text : "it skips itself"};
}

/// By their places in the list, since its filters take any name for a pattern.
std::vector<TestCase> read_doctest_list(const std::string& output) {
  std::vector<TestCase> tests;
  const Lines lines = core::lines_of(output);
  const auto heading = std::ranges::find(lines, "[doctest] listing all test case names");
  if (lines.end() - heading < 2) return tests;
  for (auto line = heading + 2; line != lines.end() && *line != heading[1]; ++line) {
    const std::string place = std::to_string(tests.size() + 1);
    tests.push_back({*line, {"--dt-first=" + place, "--dt-last=" + place, "--dt-no-colors"}});
  }
  // A name that has a newline would shift the names of all that follow it.
  const std::string count = "passing the current filters: ";
  const bool is_miscounted =
      holds(output, count) && !holds(output, count + std::to_string(tests.size()) + "\n");
  return is_miscounted ? std::vector<TestCase>{} : tests;
}

TestRun read_doctest_run(const std::string& output) {
  return {holds(core::join(core::words(output), " "), "[doctest] test cases: 0 |")};
}

std::string catch_pattern(const std::string& name) {
  std::string pattern;
  for (const char letter : name) {
    if (pattern.empty() || holds("\\,[]*~\"", {&letter, 1})) pattern += '\\';
    pattern += letter;
  }
  return pattern;
}

std::vector<TestCase> read_catch_list(const std::string& output) {
  std::vector<TestCase> tests;
  if (holds(output, "==========")) return tests;
  for (std::string name : core::lines_of(output)) {
    if (name.starts_with("\"#")) name = name.substr(1, name.size() - 2);
    if (!name.empty()) tests.push_back({name, {catch_pattern(name)}});
  }
  // A star at either end is a wildcard even when it is escaped, so what else it matches is left
  // out.
  const auto fixed_part = [](const std::string& name) {
    const std::size_t start = name.starts_with('*') ? 1 : 0;
    return core::in_lower_case(name.substr(start, name.size() - start - name.ends_with('*')));
  };
  for (TestCase& test : tests) {
    if (!test.name.starts_with('*') && !test.name.ends_with('*')) continue;
    test.arguments.emplace_back("~[.]");
    for (const TestCase& other : tests) {
      if (holds(fixed_part(other.name), fixed_part(test.name)) &&
          fixed_part(other.name) != fixed_part(test.name))
        test.arguments.push_back("~" + catch_pattern(other.name));
    }
  }
  return tests;
}

std::vector<TestCase> read_old_catch_list(const std::string& output) {
  std::vector<TestCase> tests = read_catch_list(output);
  // Or it would succeed if the pattern matched nothing.
  for (TestCase& test : tests) test.arguments.insert(test.arguments.end(), {"--warn", "NoTests"});
  return tests;
}

std::vector<TestCase> read_new_catch_list(const std::string& output) {
  std::vector<TestCase> tests = read_catch_list(output);
  // A test that skips itself would count as a failure, and one that is not found must.
  for (TestCase& test : tests)
    test.arguments.insert(test.arguments.end(),
                          {"--allow-running-no-tests", "--warn", "UnmatchedTestSpec"});
  return tests;
}

TestRun read_catch_run(const std::string& output) {
  if (holds(output, "No test cases matched") && holds(output, "No tests ran")) return {true};
  if (!holds(output, "test cases: 1 | 1 skipped")) return {};
  const auto remark = failure_after(output, {"SKIPPED:"});
  const std::string preface = "explicitly with message: ";
  return {false, remark && remark->text.starts_with(preface) ? remark->text.substr(preface.size())
                                                             : "it skips itself"};
}

std::optional<FailedExpectation> read_catch_failure(const std::string& output) {
  return failure_after(output, {"FAILED:"});
}

const std::vector<Framework>& all_frameworks() {
  static const std::vector<Framework> all{
      {"This program contains tests written using Google Test",
       {"--gtest_list_tests"},
       read_gtest_list,
       [](const std::string& output) { return failure_after(output, {"Failure"}); },
       read_gtest_run,
       [](const std::string& text) {
         const std::size_t end = text.find(": Failure\n");
         return end != std::string::npos && end > 0 &&
                (std::isdigit(static_cast<unsigned char>(text[end - 1])) != 0 ||
                 text.starts_with("unknown file"));
       }},
      {"listing all test case names",
       {"--dt-list-test-cases", "--dt-no-colors"},
       read_doctest_list,
       [](const std::string& output) {
         return failure_after(output, {"ERROR:", "FATAL ERROR:"});
       },
       read_doctest_run,
       [](const std::string& text) { return text == "FAILURE!"; },
       false,
       {"--dt-no-skip"}},
      {"--list-test-names-only",
       {"--list-test-names-only"},
       read_old_catch_list,
       read_catch_failure,
       read_catch_run,
       nullptr},
      {" is a Catch2 v",
       {"--list-tests", "--verbosity", "quiet"},
       read_new_catch_list,
       read_catch_failure,
       read_catch_run,
       nullptr}};
  return all;
}

core::Location location_of(const FailedExpectation& failure, const std::string& folder) {
  namespace fs = std::filesystem;
  const fs::path whole = (fs::path(folder) / failure.file).lexically_normal();
  const fs::path near = whole.lexically_relative(folder);
  core::Location location{near.empty() || *near.begin() == ".." ? whole : near, failure.line, ""};
  if (std::error_code ignored; !fs::is_regular_file(whole, ignored)) return location;
  const Lines lines = core::lines_of(toolchain::read_text_file(whole));
  if (failure.line > 0 && failure.line <= std::ssize(lines))
    location.source = core::trimmed(lines[failure.line - 1]);
  return location;
}

}  // namespace

const Framework* framework_in(std::string_view bytes) {
  for (const Framework& framework : all_frameworks()) {
    if (memmem(bytes.data(), bytes.size(), framework.mark.data(), framework.mark.size()) != nullptr)
      return &framework;
  }
  return nullptr;
}

void explain_failure(const Framework& framework, const std::string& test, core::Result& result) {
  if (result.verdict != Verdict::assertion || !result.trace) return;
  const std::optional<FailedExpectation> failure = framework.read_failure(result.trace->output);
  if (!failure) return;
  if (!failure->file.empty()) result.location = location_of(*failure, result.origin.directory);
  result.message = (test.empty() ? "a test" : "the test " + test) + " fails" +
                   (failure->file.empty() ? "" : " at " + core::describe(result.location)) + ": " +
                   failure->text;
  result.failed_check = failure->text;
  result.identity = result.scenario + " " + core::lasting_text(result.location);
  for (core::Step& step : result.trace->steps) {
    for (core::Event& event : step.events) {
      if (event.op != core::Operation::fail) continue;
      event.value = result.message;
      event.location = result.location;
    }
  }
}

}  // namespace rouse::frameworks
