// Waiting and idle threads, rare random numbers, and the bounds that the audit varies.

#include "support/cases.hpp"
#include "support/running.hpp"

namespace {

Json check_case(const Sandbox& box, const std::string& fixture, const std::string& options) {
  return box.check("--arg " + options, {project_file("tests/fixtures/" + fixture)});
}

}  // namespace

TEST_CASE("a thread waits, is idle or gets on by what it does") {
  check_cases(Sandbox(), project_file("tests/fixtures/waiting_cases.c"));
}

TEST_CASE("a join waits only after a request to stop, and an engine's rare numbers come") {
  check_cases(Sandbox(), project_file("tests/fixtures/stopping_cases.cpp"));
}

TEST_CASE("the audit varies the proof's bounds, and rare numbers come") {
  check_cases(Sandbox(), project_file("tests/fixtures/bound_cases.c"));
}

TEST_CASE("an idle thread that gets no work, or no more, is named") {
  const Sandbox box;
  const auto gaps = [&](const std::string& name) {
    return check_case(box, "waiting_cases.c", name)["not_covered"].dump();
  };
  CHECK_HAS(gaps("polls-in-vain"), "work that never came for an idle thread: polls_for_work at ");
  CHECK_HAS(gaps("polls-and-works"), "polls_for_work at ");
  CHECK_HAS(gaps("server-with-workers"), " and works_by_condition at ");
  CHECK_HAS(gaps("signal-ends-loops"), "what follows a signal from outside");
}

TEST_CASE("pollers that run out of work are named") {
  const Sandbox box;
  box.write("pollers.c", R"(#include <pthread.h>
    #include <sched.h>
    #include <stdatomic.h>
    atomic_int ball = 1, drops;
    void* plays(void* side) {
      for (;; sched_yield())
        if (ball == (long)side) ball = drops ? 0 : 3 - (long)side;
    }
    int main(int argc, char** argv) {
      pthread_t threads[2];
      for (long side = 1; side <= 2; ++side) pthread_create(&threads[side - 1], 0, plays, (void*)side);
      drops = argc > 1;
      pthread_join(threads[0], 0);
    })");
  CHECK(box.check("pollers.c")["not_covered"].empty());
  CHECK_HAS(box.check("pollers.c --arg drops")["not_covered"].dump(), "idle thread: plays at ");
}

TEST_CASE("a loop that is nothing but its wait comes round, and one with more to do does not") {
  under_each_compiler([](const Sandbox& box) {
    check_cases(box, project_file("tests/fixtures/round_cases.c"), {"--", "-O2"});
  });
}

TEST_CASE("a negated bool in the unoptimised build does not hide a loop's rounds") {
  under_each_compiler([](const Sandbox& box) {
    box.write("turns.cpp", R"(#include <atomic>
      #include <thread>
      std::atomic<bool> is_full;
      void take_turns(bool wanted) {
        for (;;) {
          while (is_full != wanted) std::this_thread::yield();
          is_full = !wanted;
        }
      }
      int main() {
        std::thread other(take_turns, true);
        take_turns(false);
      })");
    CHECK(box.check("turns.cpp")["verdict"] == "ok");
  });
}

TEST_CASE("a return from main that fails is no way out of a loop") {
  under_each_compiler([](const Sandbox& box) {
    box.write("watch.c", R"(#include <stdatomic.h>
      #include <unistd.h>
      atomic_int is_broken;
      int main(int count, char** words) {
        if (count > 1) return 0;
        for (;; sleep(1)) {
          if (is_broken) return STATUS;
        }
      })");
    CHECK(box.check("watch.c", {"--", "-DSTATUS=1"})["verdict"] == "ok");
    CHECK(box.check("watch.c", {"--", "-DSTATUS=0"})["verdict"] == "livelock");
  });
}

TEST_CASE("an inner loop waits although it also tests the flag that Ctrl-C sets") {
  under_each_compiler([](const Sandbox& box) {
    box.write("feed.c", R"(#include <pthread.h>
      #include <signal.h>
      #include <stdatomic.h>
      #include <unistd.h>
      volatile sig_atomic_t quits;
      atomic_int is_full;
      void quit(int number) { quits = 1; }
      void* take(void* unused) {
        while (!quits) {
          while (!quits && !is_full) usleep(1000);
          is_full = 0;
        }
        return unused;
      }
      int main(void) {
        pthread_t taker;
        signal(SIGINT, quit);
        pthread_create(&taker, 0, take, 0);
        while (!quits) {
          while (!quits && is_full) usleep(1000);
          is_full = FILLING;
          usleep(1000);
        }
        pthread_join(taker, 0);
      })");
    CHECK(box.check("feed.c", {"--", "-DFILLING=1"})["verdict"] == "ok");
    CHECK(box.check("feed.c", {"--", "-DFILLING=0"})["verdict"] == "deadlock");
  });
}

TEST_CASE("a limit beyond the range of an int is not taken to be negative") {
  const Words file{project_file("tests/fixtures/round_cases.c"), "--", "-O0"};
  CHECK(Sandbox().check("--arg counts-far", file)["verdict"] == "ok");
}

TEST_CASE("every strategy lets a server rest") {
  const Sandbox box;
  for (const std::string strategy : {"states", "symbolic", "dpor", "steered --runs 20"}) {
    const std::string options = " --jobs 1 --strategy " + strategy;
    CHECK(check_case(box, "waiting_cases.c", "server-with-workers" + options)["verdict"] ==
          (has(strategy, "steered") ? "no-bug-found" : "ok"));
    CHECK(check_case(box, "waiting_cases.c", "server-beside-lost-wakeup" + options)["verdict"] ==
          "deadlock");
  }
}

TEST_CASE("a bound that is given is not varied, and a bug's settings find it with no audit") {
  const Sandbox box;
  const auto check = [&](const std::string& options) {
    return check_case(box, "bound_cases.c", options);
  };
  const Json given = check("five-cores --cores 4");
  CHECK(given["verdict"] == "ok");
  CHECK(given["not_covered"].empty());
  CHECK(check("five-cores")["settings"]["cores"] > 4);
  CHECK(check("five-cores --cores 5 --audit 0")["verdict"] == "data-race");
  CHECK(check("unlocks-anyway --early-timeouts 3")["verdict"] == "ok");
  CHECK(check("same-address --audit 0")["verdict"] == "ok");
  CHECK(check("same-address --audit 0 --heap cached")["verdict"] == "assertion");
  const Json rare = check("bug-behind-a-rare-number --audit 0 --rare-draws 7,1234");
  CHECK(rare["verdict"] == "assertion");
  CHECK(rare["settings"]["rare_draws"] == "7,1234");
  for (const std::string bad : {"--cores 0", "--cores 65", "--rare-draws -1", "--rare-draws x"})
    CHECK(box.report("check lost-wakeup " + bad)["verdict"] == "error");
}
