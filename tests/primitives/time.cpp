#include <chrono>

#include "support/exploring.hpp"

using namespace rouse;
using namespace std::chrono_literals;

TEST_CASE("a timed wait can start after a timed lock has given up on its mutex") {
  const auto body = [] {
    Mutex lock;
    Condition go{lock};
    bool was_signalled = false;
    auto waiter = spawn("waiter", [&] {
      std::lock_guard guard{lock};
      was_signalled = go.wait_for(1s);
    });
    const bool has_lock = lock.try_lock_for(1s);
    if (!has_lock) lock.lock();
    go.signal();
    lock.unlock();
    waiter.join();
    outcome(has_lock, was_signalled);
  };
  CHECK(outcomes(body) == Outcomes{"false false", "false true", "true false", "true true"});
}

TEST_CASE("an hour's wait ends at once, and the clock shows it") {
  CHECK(outcomes(
            [] {
              Mutex lock;
              Condition never{lock};
              std::lock_guard guard{lock};
              const bool met = never.wait_for(1h, [] { return false; });
              sleep_until(now() + 1h);
              outcome(met, now() == Time{2h});
            },
            "--spurious 2") == Outcomes{"false true"});
}

TEST_CASE("sleepers wake in order of deadline, unless time jumps early") {
  const auto body = [] {
    Atomic<int> last;
    spawn_n("t", 2, [&](int i) {
      sleep_for((i + 1) * 10ms);
      last = i;
    }).join();
    outcome(last.load());
  };
  CHECK(outcomes(body, "--early-timeouts 0") == Outcomes{"1"});
  CHECK(outcomes(body, "--early-timeouts 1") == Outcomes{"0", "1"});
}

TEST_CASE("timing out and retaking the lock are separate events") {
  const auto body = [] {
    Mutex lock;
    Condition arrived{lock};
    bool delivered = false;
    lock.lock();
    auto courier = spawn("courier", [&] {
      std::lock_guard guard{lock};
      delivered = true;
      arrived.signal();
    });
    const bool in_time = arrived.wait_for(5s);
    outcome(in_time, delivered);
    lock.unlock();
  };
  CHECK(outcomes(body) == Outcomes{"false false", "false true", "true true"});
  CHECK(outcomes(body, "--spurious 0 --early-timeouts 0") == Outcomes{"true true"});
}

TEST_CASE("a timed lock fails only while the lock is held") {
  const auto body = [] {
    Mutex lock;
    auto holder = spawn("holder", [&] { std::lock_guard guard{lock}; });
    const std::unique_lock attempt{lock, 1s};
    outcome(attempt.owns_lock(), now());
  };
  CHECK(outcomes(body) == Outcomes{"false 1000 ms", "true 0 ms"});
  CHECK(outcomes(body, "--early-timeouts 0") == Outcomes{"true 0 ms"});
}

TEST_CASE("a timed acquire takes a permit that comes in time") {
  const auto body = [] {
    Semaphore permits;
    auto giver = spawn("giver", [&] {
      sleep_for(10ms);
      permits.release();
    });
    const bool early = permits.try_acquire_for(5ms);
    const bool later = permits.try_acquire_until(Time{20ms});
    outcome(early, later, now());
  };
  CHECK(outcomes(body, "--early-timeouts 0") == Outcomes{"false true 10 ms"});
}

TEST_CASE("time passes while other threads only spin") {
  CHECK(outcomes(
            [] {
              Atomic<bool> done;
              Atomic<int> turn;
              auto sleeper = spawn("sleeper", [&] {
                for (int i = 0; i < 3; ++i) sleep_for(1h);
                done = true;
              });
              spawn_n("player", 2, [&](int i) {
                while (!done) {
                  if (turn == i) turn = 1 - i;
                }
              }).join();
              outcome(now() == Time{3h});
            },
            "--early-timeouts 0") == Outcomes{"true"});
}

TEST_CASE("a bug behind such a wait is found") {
  CHECK(verdict(
            [] {
              auto sleeper = spawn("sleeper", [] {
                sleep_for(1h);
                check(false);
              });
              forever([] { yield(); });
            },
            "--early-timeouts 0") == Verdict::assertion);
}

TEST_CASE("a loop that polls the clock ends") {
  CHECK(outcomes([] {
          while (now() < Time{5s}) {
          }
          outcome("done");
        }) == Outcomes{"done"});
}

TEST_CASE("a loop that sleeps repeats its states") {
  CHECK(verdict([] { forever([] { sleep_for(1s); }); }) == Verdict::ok);
  CHECK(verdict([] {
          for (;;) sleep_for(1s);
        }) == Verdict::livelock);
}

TEST_CASE("the largest timeout means never") {
  CHECK(verdict([] { outcome(Semaphore{}.try_acquire_for(std::chrono::hours::max())); }) ==
        Verdict::deadlock);
}
