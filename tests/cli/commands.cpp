#include "support/running.hpp"

TEST_CASE("the exit status follows the verdict") {
  const Sandbox box;
  CHECK(box.rouse("check lost-wakeup").status == 1);
  CHECK(box.rouse("check lost-wakeup --semantics hoare").status == 0);
  CHECK(box.rouse("--help").status == 0);
  CHECK(box.rouse("").status == 2);
}

TEST_CASE("a mistake is named, in JSON too, with a suggestion where there is one") {
  const Sandbox box;
  box.write("notes.txt", "");
  for (const auto& [arguments, cause] :
       {std::pair{"check lost-wakup", "did you mean 'lost-wakeup'?"},
        {"check lost-wakeup --set produces=3", "did you mean 'producers'?"},
        {"check lost-wakeup --set producers=0", "producers takes 1 or more, not '0'"},
        {"check lost-wakeup --semantic hoare", "did you mean '--semantics'?"},
        {"check lost-wakeup --semantics haore", "did you mean 'hoare'?"},
        {"check lost-wakeup --output missing/report.json", "cannot write missing/report.json"},
        {"check lost-wakeup --output report.doc", "not 'report.doc'"},
        {"check missing.cpp", "cannot read missing.cpp"},
        {"check notes.txt", "not a C or C++ source file"},
        {"check lost-wakeup -Iinclude", "compiler flags follow --"},
        {"check", "target is required"},
        {"replay missing.json", "cannot read missing.json"}}) {
    const Ran ran = box.rouse(arguments);
    CHECK(ran.status == 2);
    CHECK_HAS(ran.out + ran.err, cause);
    const Json report = box.report(arguments);
    CHECK(report["verdict"] == "error");
    CHECK_HAS(report["message"], cause);
  }
  CHECK_HAS(box.rouse("chek lost-wakeup").err, "did you mean 'check'?");
}

TEST_CASE("the command line wins over a scenario's defaults, and the report says what held") {
  const Sandbox box;
  CHECK(box.report("check lost-wakeup")["settings"]["spurious"] == 0);
  const Json settings = box.report(
      "check lost-wakeup --spurious unlimited --set items=2 --set capacity=3")["settings"];
  CHECK(settings["spurious"] == "unlimited");
  CHECK(settings["parameters"] ==
        Json{{"producers", 2}, {"consumers", 2}, {"items", 2}, {"capacity", 3}});
}

TEST_CASE("the same command gives the same report") {
  const Sandbox box;
  for (const std::string name : {"rw-counted", "oz-monitor", "expire-map"}) {
    Json first = box.report("check --jobs 1 " + name);
    Json second = box.report("check --jobs 1 " + name);
    first["stats"]["seconds"] = second["stats"]["seconds"] = 0;
    CHECK(first == second);
  }
}

TEST_CASE("--output writes each file, and text still goes to stdout") {
  const Sandbox box;
  const Ran ran = box.rouse("check --output a.json --output b.txt lost-wakeup");
  CHECK(Json::parse(box.read("a.json"))["verdict"] == "deadlock");
  CHECK(box.read("b.txt") == ran.out);
}

TEST_CASE("a terminal gets colour, unless NO_COLOR is set") {
  Sandbox box;
  const Words on_terminal{"script", "-qec", "\"$ROUSE\" check lost-wakeup", "/dev/null"};
  box.environment = {"ROUSE=" ROUSE_PROGRAM, "TERM=xterm", "NO_COLOR="};
  CHECK_HAS(box.finish(box.start(on_terminal)).out, "\033[1;31mdeadlock");
  CHECK_FALSE(has(box.rouse("check lost-wakeup").out, "\033"));
  box.environment.back() = "NO_COLOR=1";
  CHECK_HAS(box.finish(box.start(on_terminal)).out, "deadlock (lost-wakeup): consumer");
}

TEST_CASE("matrix tabulates semantics against spurious wakeups and wake order") {
  const Sandbox box;
  const Json cells = box.report("matrix if-not-while")["cells"];
  CHECK(cells.size() == 24);
  for (const Json& cell : cells) {
    const bool holds = cell["settings"]["semantics"] != "mesa" && cell["settings"]["spurious"] == 0;
    CHECK(cell["verdict"] == (holds ? "ok" : "assertion"));
  }
  const Ran ran = box.rouse("matrix barrier-if --wake any --semantics hoare");
  CHECK(ran.status == 1);
  CHECK_HAS(ran.out, "hoare      ok          assertion   assertion\n");
}

TEST_CASE("list groups by topic, and show prints what a scenario uses and no more") {
  const Sandbox box;
  CHECK_HAS(box.rouse("list").out, "\nBarriers\n  barrier-if ");
  const std::string shown = box.rouse("show rw-fifo").out;
  CHECK_HAS(shown, "readers=2");
  CHECK_HAS(shown, "struct FifoLock {");
  CHECK_FALSE(has(shown, "struct SimpleLock"));
}

TEST_CASE("suite fails on a new bug, and on an expected one that is gone") {
  const Sandbox box;
  box.write("mine.cpp", R"(#include <rouse/rouse.hpp>
    ROUSE_SCENARIO("fine", "") {}
    ROUSE_SCENARIO("broken", "") { rouse::check(false); }
    ROUSE_SCENARIO("sized", "", .expect = {{"assertion", "--set n=1"}, {"assertion"}}) {
      rouse::check(rouse::param("n", 0) == 0);
    })");
  const Ran ran = box.rouse("suite mine.cpp");
  CHECK(ran.status == 1);
  CHECK_HAS(ran.out, "expected assertion, which is no longer found");
  CHECK_HAS(ran.out, "rouse check mine.cpp --scenario broken");
  CHECK_HAS(ran.out, "2 passed, 2 failed");
  CHECK(box.report("suite mine.cpp event --scenario fine")["failed"] == 0);
  CHECK_HAS(box.rouse("check mine.cpp").err,
            "pick a scenario with --scenario: fine, broken or sized");
}
