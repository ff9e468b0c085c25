#include "support/cases.hpp"
#include "support/running.hpp"

TEST_CASE("dpor makes one run for each class of interleavings") {
  const Sandbox box;
  for (const auto& [name, runs] :
       {std::pair{"apart", 1}, {"writers", 24}, {"one-writer", 8}, {"lock", 24}}) {
    const Json report =
        box.check("--strategy dpor --arg", {name, project_file("tests/fixtures/traces.c")});
    CHECK(report["verdict"] == "ok");
    CHECK(report["stats"]["executions"] == runs);
  }
}

TEST_CASE("every strategy finds a lost wakeup, and only a complete one says ok") {
  const Sandbox box;
  for (const std::string name :
       {"auto", "states", "symbolic", "dpor", "bounded", "random", "pct", "random-dfs"}) {
    CAPTURE(name);
    const Json bug = box.check("lost-wakeup --strategy " + name);
    CHECK(bug["verdict"] == "deadlock");
    CHECK(bug["strategy"] == (name == "auto" ? "states" : name));
    const bool is_complete =
        name == "auto" || name == "states" || name == "symbolic" || name == "dpor";
    CHECK(box.check("lost-wakeup-broadcast --strategy " + name)["verdict"] ==
          (is_complete ? "ok" : "no-bug-found"));
  }
}

TEST_CASE("dpor says what it cannot vouch for") {
  const Json report = Sandbox().check("--strategy dpor --semantics hoare",
                                      {project_file("tests/fixtures/handoff.cpp")});
  CHECK(report["verdict"] == "ok");
  CHECK_HAS(report["not_covered"][0], "Invariant");
}

TEST_CASE("a seed repeats a random search, and its trace is shrunk") {
  const Sandbox box;
  const std::string command = "philosophers --strategy random --jobs 1 --seed 7";
  const Json report = box.check(command);
  CHECK(report["trace"] == box.check(command)["trace"]);
  CHECK(report["trace"]["shortest"] == false);
  CHECK(report["trace"]["steps"].size() == box.check("philosophers")["trace"]["steps"].size());
}

TEST_CASE("auto finds bugs that hide in a crowd") {
  const Sandbox box;
  const std::string file = project_file("tests/fixtures/crowds.c");
  for (const char* name : {"reorder", "reorder-first", "three-preemptions"}) {
    const Json report = box.check("--arg", {name, file});
    CHECK_MESSAGE(report["verdict"] == "assertion", name);
    CHECK(report["trace"]["steps"].size() < 10);
  }
  for (const std::string strategy : {"random", "pct", "bounded"}) {
    CHECK(box.check("--arg calm --runs 20 --strategy " + strategy, {file})["verdict"] ==
          "no-bug-found");
  }
}

TEST_CASE("threads that share the heaps of others are checked like the rest") {
  check_cases(Sandbox{}, project_file("tests/fixtures/many_threads.c"),
              {"--strategy", "random", "--runs", "1", "--spurious", "0"});
}

TEST_CASE("a race that only a relaxed order allows is found, or admitted if clocks cannot finish") {
  const Sandbox box;
  const std::string file = project_file("tests/programs/relaxed_slot_reuse.bad.cpp");
  CHECK(box.check("", {file})["verdict"] == "data-race");
  CHECK(box.check("--strategy states", {file})["verdict"] == "data-race");
  box.write("count.cpp", R"(#include <atomic>
    #include <thread>
    std::atomic<int> count;
    void add() { for (int i = 0; i < 20; ++i) count.fetch_add(1, std::memory_order_relaxed); }
    int main() { const std::jthread a(add), b(add); })");
  const Json report = box.check("count.cpp --strategy states --memory-model sc");
  CHECK(report["verdict"] == "ok");
  CHECK_HAS(report["not_covered"].dump(),
            "only a relaxed memory order, a failed try or a sleep hides");
  // The search under c11 that follows by default needs no clocks.
  CHECK(box.check("count.cpp --strategy states")["not_covered"] == Json::array());
}
