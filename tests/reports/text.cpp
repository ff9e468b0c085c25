#include "reports/text/text.hpp"

#include <doctest/doctest.h>

#include "reports/json/json.hpp"
#include "reports/summaries/survey.hpp"
#include "reports/text/coverage.hpp"

using namespace rouse;

static core::Result starvation() {
  core::Result result;
  result.scenario = "demo";
  result.verdict = Verdict::starvation;
  result.message = "b never gets through 'enter'";
  core::Trace& trace = result.trace.emplace();
  trace.cycle_start = 1;
  trace.initial_values = {{"n", "0"}};
  trace.steps = {{"b",
                  {{core::Operation::wait, "go", {"src/x.cpp", 7, "go.wait();"}}},
                  {{"n", "0"}},
                  core::Turn{}},
                 {"a",
                  {{core::Operation::signal, "go", {"src/x.cpp", 12, ""}, {"c"}}},
                  {{"n", "1"}},
                  core::Turn{{}, {1}, {0}}}};
  trace.ending = {{.thread = "b",
                   .op = core::Operation::wait,
                   .object = "go",
                   .eventually = "enter",
                   .is_stuck = true}};
  return result;
}

TEST_CASE("the text report puts the verdict first and brackets the cycle") {
  CHECK(reports::text_report(starvation(), {}) == R"(starvation: b never gets through 'enter'

After 1 step, a fair cycle of 1 step can repeat for ever. At the start, n = 0.

  1  b  waits on go             x.cpp:7   go.wait();
+-> the cycle starts here
| 2  a  signals go and wakes c  x.cpp:12
|       n = 1 (was 0)
+-- back to step 2, in the same state

Each time round:
  b  sleeps on go, and starves

checked   demo
settings  mesa, spurious 1, wake any, entry any, fairness strong, early-timeouts 2, memory-model sc, races report
)");
}

TEST_CASE("the user's text cannot steer a terminal or break the JSON") {
  core::Result result = starvation();
  result.trace->steps[0].thread = "\033[2J\"\xff";
  CHECK(reports::text_report(result, {}).find('\033') == std::string::npos);
  const core::Result read = reports::read_json_report(reports::json_report(result));
  CHECK(read.trace->steps[0].thread == "\033[2J\"\xef\xbf\xbd");
  CHECK(read.trace->steps[1].turn->choices == std::vector<std::uint32_t>{1});
  CHECK(read.trace->cycle_start == 1);
}

using Reach = core::Coverage::Reach;

/// Each letter is a line of a.c: never ran, alone, concurrent, or a blank for no synchronisation.
static core::Result covered(const std::string& lines) {
  core::Result result;
  result.verdict = Verdict::no_bug_found;
  core::Coverage& coverage = result.coverage.emplace();
  coverage.lists_never_ran = true;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (const std::size_t reach = std::string_view("nac").find(lines[i]); reach != lines.npos)
      coverage.note({"a.c", static_cast<int>(i + 1), "lock();"}, static_cast<Reach>(reach));
  }
  return result;
}

TEST_CASE("coverage is told in ranges, and only where there is neither a proof nor a bug") {
  core::Result result = covered("n ncna a");
  result.coverage->note({"b.c", 9, ""}, Reach::alone);
  const std::string lines = R"(
Coverage: 4 of 7 lines with synchronisation ran.
  never ran: a.c:1-3, 5
  never ran beside another thread: a.c:6-8; b.c:9
)";
  for (const Verdict verdict :
       {Verdict::no_bug_found, Verdict::incomplete, Verdict::ok, Verdict::deadlock}) {
    result.verdict = verdict;
    CHECK((reports::text_report(result, {}).find(lines) != std::string::npos) ==
          (verdict == Verdict::no_bug_found || verdict == Verdict::incomplete));
  }
  CHECK(reports::coverage_text(covered("ncncncncncncncncnn"), {}) == R"(
Coverage: 8 of 18 lines with synchronisation ran.
  never ran: a.c:1, 3, 5, 7, 9, 11, 13, 15, and 2 more in the JSON report
)");
  CHECK(reports::coverage_text(covered(""), {}) == "");
}

TEST_CASE("coverage survives JSON, and that of a program's tests is merged") {
  core::Result result = covered("nac");
  CHECK(reports::read_json_result(reports::json_report(result)).coverage == result.coverage);
  result = covered(" ac");
  result.coverage->lists_never_ran = false;
  CHECK(reports::read_json_result(reports::json_report(result)).coverage == result.coverage);
  CHECK_FALSE(reports::read_json_result(reports::json_report({})).coverage);

  const core::Result whole =
      reports::survey_of(
          "all", {reports::only_case(covered("nnaac")), reports::only_case(covered("naacna"))},
          false)
          .whole;
  CHECK(whole.coverage == covered("naacca").coverage);
}
