#include <set>

#include "support/running.hpp"

namespace {

Words threads_of(const Json& report) {
  Words threads;
  for (const Json& step : report["trace"]["steps"]) threads.push_back(step["thread"]);
  return threads;
}

int count_events(const Json& report, const std::string& op) {
  int count = 0;
  for (const Json& step : report["trace"]["steps"]) {
    for (const Json& event : step["events"]) count += event["op"] == op ? 1 : 0;
  }
  return count;
}

std::string set(const char* name, int value) {
  return std::string(" --set ") + name + "=" + std::to_string(value);
}

}  // namespace

TEST_CASE("every declared verdict of the catalogue holds") {
  const Ran ran = Sandbox{}.rouse("suite");
  CHECK_MESSAGE(ran.status == 0, ran.out);
  CHECK_HAS(ran.out, " passed, 0 failed");
}

TEST_CASE("every scenario has a lesson, a fix that exists, and a bug that replays") {
  const Sandbox box;
  const Json scenarios = box.report("list")["scenarios"];
  std::set<std::string> names;
  for (const Json& scenario : scenarios) names.insert(scenario["name"].get<std::string>());
  for (const Json& scenario : scenarios) {
    const std::string name = scenario["name"];
    CAPTURE(name);
    CHECK(scenario["lesson"].get<std::string>().size() > 60);
    CHECK((scenario["fix"].is_null() || names.contains(scenario["fix"])));
    REQUIRE(scenario["expectations"][0]["options"] == "");
    CHECK(box.check(name)["verdict"] == scenario["expectations"][0]["verdict"]);
  }
}

TEST_CASE("the catalogue page is up to date") {
  const Sandbox box;
  CHECK_MESSAGE(
      box.rouse("list --format markdown").out == box.read(project_file("docs/catalogue.md")),
      "run: scripts/rouse list --format markdown > docs/catalogue.md");
}

TEST_CASE("the lost wakeup takes five steps") {
  const Json report = Sandbox{}.check("lost-wakeup");
  CHECK(report["diagnosis"] == "lost-wakeup");
  CHECK(report["trace"]["shortest"] == true);
  CHECK(threads_of(report) ==
        Words{"consumer 1", "consumer 2", "producer 1", "producer 2", "consumer 1"});
}

TEST_CASE("a trace has no spurious wakeup that it does not need") {
  const Sandbox box;
  CHECK(count_events(box.check("lost-wakeup --spurious 2"), "spurious-wakeup") == 0);
  CHECK(count_events(box.check("barrier-turn-reuse --spurious unlimited"), "spurious-wakeup") == 0);
  CHECK(count_events(box.check("barrier-if --spurious 2"), "spurious-wakeup") == 1);
}

TEST_CASE("the writer starves because the readers overlap") {
  const Json trace = Sandbox{}.check("writer-starvation")["trace"];
  std::set<std::string> threads;
  std::set<std::string> reading;
  for (std::size_t i = trace["cycle_start"]; i < trace["steps"].size(); ++i) {
    threads.insert(trace["steps"][i]["thread"].get<std::string>());
    reading.insert(trace["steps"][i]["values"]["reading"].get<std::string>());
  }
  CHECK(threads == std::set<std::string>{"reader 1", "reader 2"});
  CHECK(reading == std::set<std::string>{"1", "2"});
}

TEST_CASE("one wait set deadlocks exactly when 2 x capacity < producers + consumers") {
  const Sandbox box;
  for (int producers = 1; producers <= 4; ++producers) {
    for (int consumers = 1; consumers <= 4; ++consumers) {
      for (int capacity = 1; capacity <= 3; ++capacity) {
        const std::string sizes =
            set("producers", producers) + set("consumers", consumers) + set("capacity", capacity);
        CAPTURE(sizes);
        CHECK(box.report("check one-wait-set" + sizes)["verdict"] ==
              (2 * capacity < producers + consumers ? "deadlock" : "ok"));
      }
    }
  }
  const Json long_way =
      box.check("one-wait-set --set producers=4 --set consumers=3 --set capacity=3");
  CHECK(count_events(long_way, "lock") == 46);
}

TEST_CASE("the safety verdicts hold one size up") {
  const Sandbox box;
  for (const char* scenarios : {"barrier-if barrier-reset-count barrier-turn-reuse "
                                "barrier-own-turn barrier-leak barrier-auto "
                                "barrier-auto-fixed --set threads=3 --set rounds=2",
                                "lost-wakeup lost-wakeup-broadcast blocking-queue --set "
                                "producers=2 --set consumers=3 --set items=2",
                                "if-not-while --set producers=2 --set consumers=3"}) {
    const Ran ran = box.rouse(std::string("suite ") + scenarios);
    CHECK_MESSAGE(ran.status == 0, ran.out);
  }
  for (const char* semantics : {"mesa", "hoare"}) {
    CHECK(box.report("check barrier-final --set threads=3 --set rounds=2 --spurious 2 --semantics",
                     {semantics})["verdict"] == "ok");
  }
}

TEST_CASE("each fix holds with any one size raised, or says that it stops there") {
  const Sandbox box;
  const Json scenarios = box.report("list")["scenarios"];
  for (const Json& scenario : scenarios) {
    if (scenario["mends"].empty()) continue;
    for (const Json& parameter : scenario["parameters"]) {
      const std::string name = parameter["name"];
      const int raised = std::stoi(parameter["default"].get<std::string>()) + 1;
      if (name.starts_with("watch_") && raised > 1) continue;
      const std::string option = "--set " + name + "=" + std::to_string(raised);
      Json expected = "ok";
      for (const Json& declared : scenario["expectations"]) {
        if (declared["options"] == option) expected = declared["verdict"];
      }
      CHECK_MESSAGE(box.report("check " + option, {scenario["name"]})["verdict"] == expected,
                    scenario["name"], " ", option);
    }
  }
}

TEST_CASE("the readers and writers run with four threads in any mix") {
  const Sandbox box;
  for (const std::string name : {"rw-simple", "rw-fair", "rw-controller", "rw-counted", "rw-fifo",
                                 "rw-plain", "rw-writer-priority", "rw-two-conditions"}) {
    for (int readers = 0; readers <= 4; ++readers) {
      const std::string arguments = name + set("readers", readers) + set("writers", 4 - readers);
      CAPTURE(arguments);
      const bool is_safe = name == "rw-fifo" || readers == 4;
      CHECK(box.report("check " + arguments)["verdict"] == (is_safe ? "ok" : "starvation"));
    }
  }
}
