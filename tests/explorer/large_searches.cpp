// The reductions for shared data that varies, threads that own objects, system calls and c11.

#include "support/cases.hpp"
#include "support/running.hpp"

namespace {

bool rests_on(const Json& report, const std::string& id) {
  return std::ranges::any_of(report["assumptions"],
                             [&](const Json& assumption) { return assumption["id"] == id; });
}

}  // namespace

TEST_CASE("no reduction of a large search hides a bug or invents one") {
  const Sandbox box;
  for (const char* reductions : {"off", "on"}) {
    CAPTURE(reductions);
    check_cases(box, project_file("tests/fixtures/large_search_cases.c"),
                {"--strategy", "states", "--memory-model", "c11", "--jobs", "1", "--audit", "0",
                 "--reductions", reductions});
  }
  // A bug that a reduction has invented does not replay, and the search then goes on without it.
  CHECK(rests_on(box.check("--strategy states --memory-model c11 --reductions on --arg fences",
                           {project_file("tests/fixtures/large_search_cases.c")}),
                 "dead-views"));
}

TEST_CASE("calls on different files commute, and calls on the same do not") {
  const Sandbox box;
  const auto check = [&](const std::string& name) {
    // A small search would keep symmetry, and so use no stubborn sets.
    return box.check("--strategy states --reductions on --symmetry off --arg " + name,
                     {project_file("tests/fixtures/large_search_cases.c")});
  };
  for (const char* name : {"read-before-the-write", "write-before-the-read", "bug-beside-a-spin",
                           "conflict-after-one-path", "conflict-after-the-other",
                           "descriptors-that-differ", "closed-descriptor-comes-back"}) {
    CAPTURE(name);
    CHECK(check(name)["verdict"] == "assertion");
  }
  box.write("echo.c", R"(#include <assert.h>
    #include <pthread.h>
    #include <unistd.h>
    void* echo(void* unused) {
      int ends[2];
      char letter;
      assert(pipe(ends) == 0 && write(ends[1], "a", 1) == 1 && read(ends[0], &letter, 1) == 1);
      close(ends[0]), close(ends[1]);
      return unused;
    }
    int main(void) {
      pthread_t threads[12];
      for (int i = 0; i < 12; ++i) pthread_create(&threads[i], 0, echo, 0);
      for (int i = 0; i < 12; ++i) pthread_join(threads[i], 0);
    })");
  const Json report = box.check("echo.c --jobs 1");
  CHECK(report["verdict"] == "ok");
  CHECK(rests_on(report, "hidden-descriptors"));
  CHECK(report["stats"]["states"] < 100);
}

TEST_CASE("descriptors stay hidden when main opens many, and passes them to std::thread") {
  const Sandbox box;
  box.write("relay.cpp", R"(#include <cassert>
    #include <thread>
    #include <unistd.h>
    #include <vector>
    void echo(int in, int out) {
      char letter = 'a';
      assert(write(out, &letter, 1) == 1 && read(in, &letter, 1) == 1);
    }
    int main() {
      std::vector<std::thread> threads;
      threads.reserve(14);
      for (int ends[2]; threads.size() < 14 && pipe(ends) == 0;)
        threads.emplace_back(echo, ends[0], ends[1]);
      for (std::thread& thread : threads) thread.join();
    })");
  const Json report = box.check("relay.cpp --jobs 1 --strategy states");
  CHECK(report["verdict"] == "ok");
  CHECK(rests_on(report, "hidden-descriptors"));
  CHECK(report["stats"]["states"] < 200);
}

TEST_CASE("with its data cut into parts, symbolic counts the states that states does") {
  const Sandbox box;
  const auto check = [&](const std::string& options) {
    return box.check("--scenario pipeline --set stages=3 --set items=4 --spurious 1 " + options,
                     {project_file("bench/algorithms.cpp")});
  };
  const Json cut = check("--strategy symbolic --reductions on");
  CHECK(cut["verdict"] == "ok");
  CHECK(rests_on(cut, "data-parts"));
  CHECK(cut["stats"]["states"] == check("--strategy states --symmetry off")["stats"]["states"]);
  CHECK_FALSE(rests_on(check("--strategy symbolic --reductions off"), "data-parts"));
}

TEST_CASE("a bug that saturation reaches has a trace that replays") {
  const Sandbox box;
  box.write("full.cpp", R"(#include <array>
    #include <cassert>
    #include <mutex>
    #include <thread>
    struct Counter { std::mutex lock; int count = 0; };
    std::array<Counter, 6> counters;
    int add(int which, int amount) {
      const std::lock_guard held(counters[which].lock);
      return counters[which].count += amount;
    }
    int main() {
      std::array<std::thread, 5> threads;
      for (int i = 0; i < 5; ++i) {
        threads[i] = std::thread([i] {
          for (int round = 0; round < 12; ++round) add(i, 1), assert(add(i + 1, 20) != 240 || i != 2);
        });
      }
      for (std::thread& thread : threads) thread.join();
    })");
  const Json report = box.check("full.cpp --strategy symbolic --reductions on");
  CHECK(report["verdict"] == "assertion");
  CHECK(report["strategy"] == "symbolic");
  CHECK(box.report("replay .trace.json")["replay"]["status"] == "same-bug");
}

TEST_CASE("a stack whose threads own their nodes is proved under c11, races and all") {
  const Sandbox box;
  const auto check = [&](const std::string& options, const std::string& order) {
    return box.check("--memory-model c11 --strategy states --audit 0 " + options,
                     {project_file("bench/lock_free_stack.c"), "--", "-DTHREADS=3",
                      "-DPUSH_ORDER=memory_order_" + order});
  };
  const Json report = check("--reductions on", "release");
  CHECK(report["verdict"] == "ok");
  CHECK(report["not_covered"] == Json::array());
  for (const char* id : {"symmetry-breaking", "delayed-loads", "dead-views"})
    CHECK_MESSAGE(rests_on(report, id), id);
  CHECK(check("--reductions on", "relaxed")["verdict"] == "data-race");
}
