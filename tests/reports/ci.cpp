// The reports for CI, read by real parsers.

#include "reports/ci/ci.hpp"

#include "reports/json/json.hpp"
#include "support/running.hpp"

namespace {

const std::string hostile_file = "it's <a> & b#%.cpp";

const Sandbox& box() {
  static const Sandbox shared;
  if (!fs::exists(shared.path() / hostile_file)) {
    shared.write(hostile_file, R"x(#include <cstdio>
      #include <rouse/rouse.hpp>
      ROUSE_SCENARIO("</testcase>&\"|", "") {
        auto other = rouse::spawn("]]><b>\x01\xff\xef\xbf\xbf", [] {
          rouse::yield();
          std::puts("```\n# not a heading");
          rouse::check(false, "[link](x) {0} <script>\n@everyone");
        });
      }
      ROUSE_SCENARIO("fine", "") {}
      ROUSE_SCENARIO("mended", "", .expect = {{"deadlock"}}) {}
      ROUSE_SCENARIO("refused", "") { std::fopen("x", "r"); })x");
  }
  return shared;
}

std::string xpath(const std::string& file, const std::string& query) {
  const Ran ran = box().finish(box().start({"xmllint", "--xpath", "string(" + query + ")", file}));
  REQUIRE_MESSAGE(ran.status == 0, ran.err);
  return ran.out.substr(0, ran.out.find_last_not_of('\n') + 1);
}

}  // namespace

TEST_CASE("hostile names stay text in JUnit, SARIF and Markdown") {
  CHECK(box().rouse("suite --output r.xml --output r.sarif --output r.md", {hostile_file}).status ==
        2);
  CHECK(xpath("r.xml", "count(//testcase)") == "4");
  CHECK(xpath("r.xml", "concat(//testsuite/@failures, ' ', //testsuite/@errors)") == "2 1");
  CHECK(xpath("r.xml", "//testcase[1]/@name") == "</testcase>&\"|");
  CHECK(xpath("r.xml", "//testcase[1]/@file") == hostile_file);
  CHECK_HAS(xpath("r.xml", "//testcase[1]/failure/@message"), "<script>\n@everyone");
  CHECK_HAS(xpath("r.xml", "//testcase[1]/failure"), "]]><b>\\x01");

  const Json run = Json::parse(box().read("r.sarif"))["runs"][0];
  CHECK(run["invocations"][0]["executionSuccessful"] == false);
  REQUIRE(run["results"].size() == 2);
  CHECK(run["results"][1]["ruleId"] == "expected-bug-gone");
  const Json bug = run["results"][0];
  CHECK_HAS(bug["message"]["text"], "[link] (x) {{0}}");
  CHECK(bug["locations"][0]["physicalLocation"] ==
        Json{{"artifactLocation", {{"uri", "it%27s%20%3Ca%3E%20%26%20b%23%25.cpp"}}},
             {"region", {{"startLine", 7}}}});

  const std::string markdown = box().read("r.md");
  CHECK_HAS(markdown, "| **FAIL** | &#60;/testcase&#62;&#38;\"\\| | ok | assertion |");
  CHECK_HAS(markdown, "\n````text\n");
}

TEST_CASE("a SARIF trace has a flow for each thread, in one order") {
  const Json flows = Json::parse(box()
                                     .rouse("check lost-wakeup --format sarif")
                                     .out)["runs"][0]["results"][0]["codeFlows"][0]["threadFlows"];
  REQUIRE(flows.size() == 4);
  CHECK(flows[1]["id"] == "consumer 2");
  CHECK(flows[1]["locations"][1]["executionOrder"] == 4);
  CHECK(flows[1]["locations"][1]["location"]["message"]["text"] ==
        "step 2: consumer 2 waits on not_empty");
}

TEST_CASE("a failure to compile replaces the report of an earlier run") {
  CHECK(box().rouse("check event --output old.xml").status == 0);
  CHECK(xpath("old.xml", "count(//error | //failure)") == "0");
  box().write("typo.cpp", "int x = y;");
  CHECK(box().rouse("check typo.cpp --output old.xml").status == 2);
  CHECK_HAS(xpath("old.xml", "//error"), "typo.cpp does not compile");
}

TEST_CASE("every kind of JSON report fits the schema") {
  Words validate{"/usr/bin/jsonschema", project_file("docs/report.schema.json")};
  const auto add = [&](const std::string& arguments, const Words& more = {}) {
    validate.insert(validate.end(), {"-i", std::to_string(validate.size()) + ".json"});
    box().write(validate.back(), box().report(arguments, more).dump());
  };
  for (const char* arguments :
       {"check lost-wakeup --output t.json", "replay t.json", "check writer-starvation",
        "check expire-map", "check event --spurious unlimited",
        "check event --strategy pct --runs 5", "check nothing",
        "check blocking-queue --set items=9 --time-limit 10ms", "list", "matrix event",
        "suite event barrier-if", "simulate delay-queue rw-fair",
        "advise rw-two-conditions --set rounds=1"}) {
    add(arguments);
  }
  add("suite", {hostile_file});
  add("check", {project_file("tests/programs/spurious_if_wait.bad.c")});
  rouse::core::Result covered;
  covered.coverage.emplace().note({"a.c", 1, "lock();"}, rouse::core::Coverage::Reach::alone);
  box().write("covered.json", rouse::reports::json_report(covered));
  validate.insert(validate.end(), {"-i", "covered.json"});
  const Ran ran = box().finish(box().start(validate));
  CHECK_MESSAGE(ran.status == 0, ran.err.substr(0, 2000));

  box().write("wrong.json", R"({"format": 1, "verdict": "fine"})");
  CHECK(box().finish(box().start({validate[0], validate[1], "-i", "wrong.json"})).status == 1);
}

TEST_CASE("SARIF has what code scanning requires of every rule and step") {
  const Json run = Sandbox().rouse("check lost-wakeup --format sarif").json()["runs"][0];
  for (const Json& rule : run["tool"]["driver"]["rules"]) {
    CHECK(rule["fullDescription"]["text"].is_string());
    CHECK(rule["help"]["text"].is_string());
  }
  int steps = 0;
  for (const Json& flow : run["results"][0]["codeFlows"][0]["threadFlows"]) {
    for (const Json& step : flow["locations"]) {
      CHECK(step["location"].contains("physicalLocation"));
      ++steps;
    }
  }
  CHECK(steps > 10);
}

TEST_CASE("SARIF keeps the racing accesses and the end of a story that is too long for GitHub") {
  namespace core = rouse::core;
  core::Result result;
  result.verdict = rouse::Verdict::data_race;
  core::Trace& trace = result.trace.emplace();
  trace.steps.assign(10'500, {"late", {{core::Operation::wait, "go", {"a.c", 7, ""}}}});
  trace.steps[0].thread = "forgotten";
  trace.steps[1].thread = "early";
  trace.steps[1].events[0].is_racing = true;
  trace.steps.back().events[0].object = std::string(5000, 'x');
  core::Result proof;
  proof.verdict = rouse::Verdict::ok;
  const auto flows_among = [&](std::size_t results) {
    std::vector<rouse::reports::SuiteCase> cases{rouse::reports::only_case(result)};
    cases.resize(results, {"", "", rouse::Verdict::deadlock, proof});
    return Json::parse(rouse::reports::sarif_report(
        {.whole = {}, .cases = cases}))["runs"][0]["results"][0]["codeFlows"][0];
  };
  const Json alone = flows_among(1);
  CHECK_HAS(alone["message"]["text"], "9,500 earlier events");
  REQUIRE(alone["threadFlows"].size() == 2);
  CHECK(alone["threadFlows"][0]["id"] == "early");
  const Json& late = alone["threadFlows"][1]["locations"];
  CHECK(late.size() == 999);
  CHECK(late.back()["executionOrder"] == 10'500);
  CHECK(late.back()["location"]["message"]["text"].get<std::string>().size() == 203);
  CHECK(flows_among(100)["threadFlows"][1]["locations"].size() == 249);
}

TEST_CASE("JUnit tells apart programs whose files have one name") {
  const Sandbox box;
  for (const std::string file : {"q1/main.c", "q2/main.c"}) {
    box.write(file, "int main(void) {}\n");
    CHECK_HAS(box.rouse("check --format junit " + file).out, "name=\"" + file + "\"");
  }
}
