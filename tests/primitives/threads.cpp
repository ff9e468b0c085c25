#include <chrono>
#include <memory>

#include "support/exploring.hpp"

using namespace rouse;
using namespace std::chrono_literals;

TEST_CASE("choose tries every value, and a loop of it ends no fair run") {
  CHECK(outcomes([] {
          const int first = choose(2);
          outcome(first, choose(3));
        }) == Outcomes{"0 0", "0 1", "0 2", "1 0", "1 1", "1 2"});
  CHECK(verdict([] {
          while (choose(2) == 0) {
          }
        }) == Verdict::livelock);
  CHECK(headline([] { choose(0); }) == "error: main calls choose(0); it takes 1 to 1000000");
}

TEST_CASE("threads that write before their first scheduling point start in any order") {
  CHECK(outcomes([] {
          int last = 0;
          spawn_n("t", 2, [&](int i) { last = i + 1; }).join();
          outcome(last);
        }) == Outcomes{"1", "2"});
}

TEST_CASE("yield lets others in") {
  CHECK(outcomes([] {
          std::string log;
          auto other = spawn("other", [&] { log += "x"; });
          log += "a";
          yield();
          log += "b";
          other.join();
          outcome(log);
        }) == Outcomes{"abx", "axb"});
}

TEST_CASE("each member of a group has its own copy of a mutable function") {
  CHECK(outcomes([] { spawn_n("t", 2, [calls = 0]() mutable { outcome(++calls); }).join(); }) ==
        Outcomes{"1"});
}

TEST_CASE("a thread may own move-only data, and spawn threads of its own") {
  CHECK(outcomes([] {
          spawn("outer", [value = std::make_unique<int>(5)] {
            spawn("inner", [&] { outcome(*value); }).join();
          }).join();
        }) == Outcomes{"5"});
}

TEST_CASE("a loop that spawns and joins repeats its states") {
  CHECK(verdict([] { forever([] { spawn("t", [] { yield(); }).join(); }); }) == Verdict::ok);
}

TEST_CASE("too many threads are refused") {
  CHECK(headline([] { spawn_n("t", 9000, [] { yield(); }).join(); }, "--strategy random") ==
        "error: main passes rouse's limit of 8192 threads at a time");
}

TEST_CASE("a daemon is dropped at any point where it holds no lock") {
  CHECK(outcomes([] {
          Mutex lock;
          Atomic<int> progress;
          spawn_daemon("daemon", [&] {
            {
              std::lock_guard guard{lock};
              progress = 1;
              progress = 2;
            }
            progress = 3;
            Semaphore{}.acquire();
          }).join();
          outcome(progress.load());
        }) == Outcomes{"0", "2", "3"});
}

TEST_CASE("an interrupt ends a wait, a sleep or an acquire, whenever it comes") {
  for (int kind = 0; kind < 3; ++kind) {
    CHECK(outcomes(
              [&] {
                Mutex lock;
                Condition never{lock};
                Semaphore empty;
                auto victim = spawn("victim", [&] {
                  std::lock_guard guard{lock};
                  try {
                    if (kind == 0) never.wait();
                    if (kind == 1) sleep_for(1h);
                    if (kind == 2) empty.acquire();
                  } catch (const Interrupted&) {
                    outcome(lock.held(), interrupted());
                  }
                });
                victim.interrupt();
              },
              "--spurious 0 --early-timeouts 0") == Outcomes{"true false"});
  }
}

TEST_CASE("a waiter that was signalled first keeps the interrupt for later") {
  CHECK(outcomes([] {
          Mutex lock;
          Condition go{lock};
          auto victim = spawn("victim", [&] {
            std::lock_guard guard{lock};
            go.wait();
            outcome(interrupted());
          });
          victim.await_asleep();
          std::lock_guard guard{lock};
          go.signal();
          victim.interrupt();
        }) == Outcomes{"true"});
}

TEST_CASE("parameters have defaults and ranges") {
  const auto body = [] {
    const int n = param("n", 2, 1, 5);
    outcome(n, param("way", {"up", "down"}));
  };
  CHECK(outcomes(body) == Outcomes{"2 0"});
  CHECK(explore(body, {.params = {{"n", 4}}, .more = "--set way=down"}).outcomes ==
        Outcomes{"4 1"});
  CHECK(headline(body, "--set n=9") == "error: parameter n takes 1 to 5, not '9'");
  CHECK(headline(body, "--set wya=up") ==
        "error: the scenario has no parameter 'wya' (it has n and way); did you mean 'way'?");
}
