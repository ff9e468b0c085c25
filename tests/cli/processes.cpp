// Several processes, what they share, and faults.

#include <set>
#include <sstream>

#include "support/cases.hpp"

namespace {

std::string fixture(const std::string& name) { return project_file("tests/fixtures/" + name); }

using Outcomes = std::set<std::string>;

/// Allows each outcome that a check finds, until it gives a proof.
Outcomes outcomes_of(const Sandbox& box, const std::string& name, const std::string& options) {
  Outcomes found;
  Words words{fixture("fault_cases.c"), "--arg", name};
  while (found.size() < 12) {
    const Json report = box.check(options, words);
    if (report["verdict"] == "ok") break;
    REQUIRE_MESSAGE(report["trace"].is_object(), report["message"]);
    const std::string outcome = report["trace"]["output"];
    REQUIRE_MESSAGE(found.insert(outcome).second, report["message"]);
    words.push_back("--arg=" + outcome);
  }
  return found;
}

}  // namespace

TEST_CASE("a child has a copy of its parent, ends as in Linux, and can run other programs") {
  Sandbox box;
  check_cases(box, fixture("process_cases.c"));
  box.environment = {"CC=clang"};
  check_cases(box, fixture("process_cases.c"), {"--strategy", "states", "--reductions", "on"});
}

TEST_CASE("processes meet through memory, locks, queues and descriptors") {
  const Sandbox box;
  check_cases(box, fixture("ipc_cases.c"));
  check_cases(box, fixture("ipc_cases.c"), {"--strategy", "symbolic", "--memory-model", "c11"});
}

TEST_CASE("each kind of fault adds just the outcomes that Linux allows") {
  const Sandbox box;
  for (const auto& named : cases_in(box.read(fixture("fault_cases.c")))) {
    const std::string& name = named.first;
    CAPTURE(name);
    std::istringstream list(named.second);
    const Words expected{std::istream_iterator<std::string>(list), {}};
    CHECK(outcomes_of(box, name, "") == Outcomes{expected.front()});
    CHECK(outcomes_of(box, name, "--faults " + name.substr(0, name.find('-'))) ==
          Outcomes(expected.begin(), expected.end()));
  }
  CHECK(outcomes_of(box, "alloc", "--faults alloc --fault-limit 2") ==
        Outcomes{"yy", "ny", "yn", "nn"});
  CHECK(outcomes_of(box, "alloc", "--faults alloc --fault-limit 0") == Outcomes{"yy"});
  CHECK_HAS(box.rouse("check --faults disk", {fixture("fault_cases.c")}).err, "power");
}

TEST_CASE("a bug in another process, or one that needs a fault, replays from its trace") {
  const Sandbox box;
  for (const auto& [file, options] :
       {std::pair{"process_cases.c", "--arg race-after-exec"},
        {"process_cases.c", "--arg lock-held-at-fork"},
        {"ipc_cases.c", "--arg segment-too-soon"},
        {"fault_cases.c", "--arg power-all-synced --arg ns --arg n --faults power"},
        {"fault_cases.c", "--arg io --arg yyyy --faults io --strategy random"}}) {
    const Json bug = box.check(std::string(options) + " --output bug.json", {fixture(file)});
    REQUIRE(bug["trace"].is_object());
    CHECK(box.report("replay bug.json")["message"] == bug["message"]);
  }
}

TEST_CASE("the classic mistakes with processes are named") {
  const Sandbox box;
  for (const char* name : {"lock-held-at-fork", "inherited-pipe-end"})
    CHECK(box.check("--arg", {name, fixture("process_cases.c")})["diagnosis"] == name);
  CHECK(box.check("--arg dead-lock-holder", {fixture("ipc_cases.c")})["diagnosis"] ==
        "dead-lock-holder");
  CHECK(box.check("--faults power --arg power-unsynced --arg ns --arg o --arg n --arg os",
                  {fixture("fault_cases.c")})["diagnosis"] == "rename-before-sync");
}

TEST_CASE("a child's death is a bug unless its parent requires it") {
  const Sandbox box;
  box.write("a.c", R"(#include <assert.h>
    #include <signal.h>
    #include <sys/wait.h>
    #include <unistd.h>
    int main(int count, char** words) {
      int status;
      if (fork() == 0) assert(count == 0);
      wait(&status);
      if (count == 2) assert(WIFSIGNALED(status));
      if (count == 3) assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    })");
  CHECK(box.check("a.c")["verdict"] == "assertion");
  CHECK(box.check("a.c --arg any")["verdict"] == "assertion");
  const Json expected = box.check("a.c --arg only --arg abort");
  CHECK(expected["verdict"] == "ok");
  CHECK_HAS(expected["not_covered"].dump(), "a.c:7");
}

TEST_CASE("GoogleTest's death tests pass in both styles, and fail if nothing dies") {
  const Sandbox box;
  box.write("deaths.cpp", R"(#include <gtest/gtest.h>
    #include <cassert>
    void require(bool holds) { assert(holds); }
    TEST(Deaths, Fast) { EXPECT_DEATH(require(false), "holds"); }
    TEST(Deaths, Executed) {
      GTEST_FLAG_SET(death_test_style, "threadsafe");
      EXPECT_DEATH(require(false), "holds");
    }
    TEST(Deaths, Status) { EXPECT_EXIT(exit(3), testing::ExitedWithCode(3), ""); }
    TEST(Deaths, Survives) { EXPECT_DEATH(require(true), ""); })");
  const std::string out = box.rouse("test deaths.cpp --budget 1 -- -lgtest -lgtest_main").out;
  CHECK_HAS(out, "3 passed, 1 failed");
  CHECK_HAS(out, "failed to die");
}

TEST_CASE("the example store needs a sync under a loss of power, and its mended form is proved") {
  const Sandbox box;
  const std::string store = project_file("examples/journal_store.c");
  CHECK_HAS(box.rouse("check", {store}).out, "not tried: spawn, io, kill, power");
  const Json matrix = box.report("matrix --faults kill,power", {store});
  Words verdicts;
  for (const Json& cell : matrix["cells"]) verdicts.push_back(cell["verdict"]);
  CHECK(verdicts == Words{"ok", "ok", "assertion"});
  CHECK_HAS(box.rouse("check --faults power", {store}).out, "The bug needs a fault");
  CHECK(box.check("--faults kill,power", {store, "--", "-DMENDED"})["verdict"] == "ok");
}

TEST_CASE("the example client applies a retry twice, and its mended form is proved") {
  const Sandbox box;
  const std::string client = project_file("examples/retry_client.cpp");
  CHECK(box.check("", {client})["verdict"] == "ok");
  CHECK(box.check("--faults net", {client})["verdict"] == "assertion");
  CHECK(box.check("--faults net", {client, "--", "-DMENDED"})["verdict"] == "ok");
}

TEST_CASE("SQLite survives a kill and a loss of power, but not without its journal") {
  const Sandbox box;
  const auto verdict_with = [&](const std::string& mode) {
    return box.report(
        "test --faults kill,power --budget 3 --arg",
        {"pragma journal_mode=" + mode, fixture("sqlite_crash.c"), "--", "-lsqlite3"})["verdict"];
  };
  for (const char* mode : {"delete", "wal"})
    CHECK(std::set<Json>{"ok", "no-bug-found"}.contains(verdict_with(mode)));
  CHECK(verdict_with("off") == "assertion");
}
