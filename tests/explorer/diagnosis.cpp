#include "support/running.hpp"

namespace {

std::string reason(const Json& report, const std::string& kind) {
  for (const Json& item : report["explanation"]) {
    if (item["kind"] == kind) return item["text"];
  }
  return "no reason of kind " + kind + " in " + report["explanation"].dump();
}

Json program(const std::string& name) {
  return Sandbox().check("", {project_file("tests/programs/" + name)});
}

}  // namespace

TEST_CASE("each cause is named, with the step to blame") {
  const Sandbox box;
  for (const Words& expected : std::vector<Words>{
           {"lost-wakeup", "lost-wakeup", "lost-wakeup", "In step 4 producer 2"},
           {"barrier-auto", "lost-wakeup", "lost-wakeup",
            "thread 2 makes the condition of thread 1 true and does not signal"},
           {"one-wait-set", "lost-wakeup", "absorbed-signal", "the wrong waiter"},
           {"absorbed-signal", "lost-wakeup", "absorbed-signal", "does not pass it on"},
           {"if-not-while --spurious 0", "stolen-wakeup", "stolen-wakeup",
            "consumer 2, a newcomer, gets lock first"},
           {"if-not-while --spurious 0", "stolen-wakeup", "experiment", "holds under hoare"},
           {"barrier-if", "unchecked-spurious-wakeup", "experiment", "needs a spurious wakeup"},
           {"barrier-turn-reuse", "futile-wakeup", "fact", "turn = 1 (was 0)"},
           {"gui-lock-order", "lock-order-cycle", "lock-order-cycle",
            "input takes widget in step 1 and then wants model"},
           {"nested-monitors", "sleeps-holding-lock", "sleeps-holding-lock",
            "keeps outer, so producer cannot get in"},
           {"writer-starvation", "overtaking", "overtaking", "reader 1 and reader 2 come later"}}) {
    CAPTURE(expected[0]);
    const Json report = box.check(expected[0]);
    CHECK(report["diagnosis"] == expected[1]);
    CHECK_HAS(reason(report, expected[2]), expected[3]);
  }
}

TEST_CASE("where no cause is certain there are facts and no guess") {
  const Json report = Sandbox().check("allocator-one-at-a-time");
  CHECK(report["diagnosis"].is_null());
  for (const Json& item : report["explanation"]) CHECK(item["kind"] == "fact");
  CHECK_HAS(report["explanation"].dump(), "nobody signals returned");
}

TEST_CASE("an unmodified program is diagnosed with no predicate declared") {
  CHECK_HAS(reason(program("pool_stop_flag.bad.cpp"), "lost-wakeup"), "before a waits");
  CHECK(program("spurious_if_wait.bad.c")["diagnosis"] == "unchecked-spurious-wakeup");
  const Json report = Sandbox().check("--arg forget", {project_file("tests/fixtures/gate.c")});
  CHECK_HAS(reason(report, "lost-wakeup"),
            "main makes the condition of visit 1 true and does not signal opened");
}

TEST_CASE("every bug in the catalogue points at a line of the catalogue, and has a reason") {
  const Sandbox box;
  const Json scenarios = box.report("list")["scenarios"];
  for (const Json& scenario : scenarios) {
    if (scenario["expectations"][0]["verdict"] == "ok") continue;
    const Json report = box.report("check", {scenario["name"]});
    CHECK_MESSAGE(report["location"].value("file", "").starts_with("scenarios/"), scenario["name"]);
    CHECK_MESSAGE(!report["explanation"].empty(), scenario["name"]);
  }
}
