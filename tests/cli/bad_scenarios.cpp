#include <chrono>
#include <csignal>
#include <thread>

#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

/// One sandbox for the file, so that the fixture is compiled once.
const Sandbox& box() {
  static const Sandbox shared;
  return shared;
}

Words scenario(const std::string& name) {
  return {project_file("tests/fixtures/bad_scenarios.cpp"), "--scenario", name};
}

}  // namespace

TEST_CASE("a failure is a verdict that points at the user's line") {
  const std::vector<Words> cases{
      {"exception", "crash",
       "t throws an exception that nothing catches: std::runtime_error: boom"},
      {"segfault", "crash", "main follows a null or wild pointer (SIGSEGV)"},
      {"null-call", "crash", "main follows a null or wild pointer (SIGSEGV)"},
      {"double-free", "use-after-free",
       "main frees a block twice; main freed *block (bad_scenarios.cpp:44)"},
      {"exit", "assertion", "main ends the program with exit status 3"},
      {"assert", "assertion", "main fails assert(rouse::choose(2) == 0)"}};
  for (const Words& expected : cases) {
    const Json report = box().check("", scenario(expected[0]));
    CHECK(report["verdict"] == expected[1]);
    CHECK(report["message"] == expected[2]);
    const std::string source = report["trace"]["steps"].back()["events"].back()["source"];
    CHECK_HAS(source, "// " + expected[0]);
  }
  CHECK(box().check("", scenario("overflow"))["message"] == "t overflows its stack of 8 MiB");
}

TEST_CASE("what the program prints goes into the trace and nowhere else") {
  const Ran ran = box().rouse("check --format json", scenario("assert"));
  CHECK(ran.json()["trace"]["output"] == "half is 0.5\ntwo is 2\n");
  CHECK(ran.err.empty());
}

TEST_CASE("what rouse cannot control is an error that names it") {
  for (const auto& [name, cause] :
       {std::pair{"endless-loop", "without reaching a scheduling point"},
        {"endless-printing", "without reaching a scheduling point"},
        {"file", "main calls fopen"},
        {"fork", "main calls fork"}}) {
    const Ran ran = box().rouse("check", scenario(name));
    CHECK(ran.status == 2);
    CHECK_HAS(ran.out + ran.err, cause);
    CHECK_HAS(ran.out + ran.err, "bad_scenarios.cpp:");
  }
  CHECK_FALSE(fs::exists(box().path() / "out.txt"));
}

TEST_CASE("a search that cannot finish is incomplete, and says how far it got") {
  for (const Words& limit : {Words{"", "counter", "without repeating a state"},
                             Words{"--time-limit 0.3", "wide", "time limit of 300 ms"},
                             Words{"--memory-limit 64M", "wide", "memory limit of 64 MiB"}}) {
    const Ran ran =
        box().rouse("check --strategy states --format json " + limit[0], scenario(limit[1]));
    CHECK(ran.status == 3);
    CHECK_HAS(ran.json()["message"], limit[2]);
    CHECK(ran.json()["stats"]["states"] > 100);
  }
}

TEST_CASE("a search stays within a fifth of its memory limit") {
  for (const std::string options : {"--jobs 1 --strategy states", "--jobs 2 --strategy states"}) {
    CHECK(box().rouse("list", {scenario("wide")[0]}).status == 0);
    Words command = rouse::core::words(
        "time -q -f %M -o peak " ROUSE_PROGRAM " check --memory-limit 256M " + options);
    for (const std::string& word : scenario("wide")) command.push_back(word);
    CHECK_HAS(box().finish(box().start(command)).out,
              "incomplete: reached the memory limit of 256 MiB");
    CHECK(std::stoi(box().read("peak")) < 256 * 1024 * 6 / 5);
  }
}

TEST_CASE("the time limit ends a step that does nothing but print") {
  box().write("prints.c", R"(#include <stdio.h>
    int main(void) {
      for (unsigned odd = 1; odd != 0; odd += 2) printf("%u %.200f\n", odd, odd / 3.0);
    })");
  const Json report = box().report("check prints.c --time-limit 1");
  CHECK(report["verdict"] == "incomplete");
  CHECK(report["stats"]["seconds"] < 5);
}

TEST_CASE("Ctrl-C and SIGTERM leave a whole report and no process") {
  for (const auto& [signal, strategy] :
       {std::pair{SIGINT, "auto"}, {SIGTERM, "auto"}, {SIGTERM, "random"}}) {
    const Words wide = scenario("wide");
    const pid_t child = box().start({"setsid", ROUSE_PROGRAM, "check", "--format=json",
                                     "--output=cut.xml", "--jobs=2", "--runs=1000000000",
                                     "--strategy", strategy, wide[0], wide[1], wide[2]});
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
    kill(child, signal);
    const Ran ran = box().finish(child);
    CHECK(ran.status == 3);
    CHECK_HAS(ran.json()["message"], "interrupted");
    CHECK(box().read("cut.xml").ends_with("</testsuites>\n"));
    CHECK(kill(-child, 0) == -1);
  }
}
