#include <optional>

#include "support/exploring.hpp"

using namespace rouse;

TEST_CASE("critical sections come in every order") {
  const auto body = [] {
    Mutex lock;
    std::string log;
    spawn_n("t", 3, [&](int i) {
      std::lock_guard guard{lock};
      log += std::to_string(i);
    }).join();
    outcome(log);
  };
  const Outcomes all{"012", "021", "102", "120", "201", "210"};
  CHECK(outcomes(body) == all);
  CHECK(outcomes(body, "--entry fifo") == all);
}

TEST_CASE("try_lock can land inside another thread's critical section, even an empty one") {
  CHECK(outcomes([] {
          Mutex lock;
          auto holder = spawn("holder", [&] { std::lock_guard guard{lock}; });
          const std::unique_lock attempt{lock, std::try_to_lock};
          outcome(attempt.owns_lock());
        }) == Outcomes{"false", "true"});
}

TEST_CASE("a wait releases every level of a recursive mutex, and restores them") {
  const auto body = [] {
    RecursiveMutex lock;
    Condition go{lock};
    auto waiter = spawn("waiter", [&] {
      lock.lock();
      lock.lock();
      go.wait();
      lock.unlock();
      const bool after_one = lock.held();
      lock.unlock();
      outcome(after_one, lock.held());
    });
    waiter.await_asleep();
    std::lock_guard one{lock};
    std::lock_guard two{lock};
    std::lock_guard three{lock};
    go.signal();
  };
  for (const char* options : {"--spurious 0", "--semantics hoare", "--semantics signal-and-wait",
                              "--semantics signal-and-exit"}) {
    CHECK(outcomes(body, options) == Outcomes{"true false"});
  }
}

TEST_CASE("misuse of a lock is named") {
  CHECK(headline([] {
          Mutex lock{"m"};
          std::lock_guard guard{lock};
          spawn("stranger", [&] { lock.unlock(); }).join();
        }) == "misuse: stranger unlocks m, which it does not hold");
  CHECK(headline([] {
          Mutex lock{"m"};
          lock.lock();
        }) == "misuse: main destroys m while it is locked");
  CHECK(verdict([] {
          std::optional<Mutex> lock{std::in_place};
          Mutex& dangling = *lock;
          auto user = spawn("user", [&] { std::lock_guard guard{dangling}; });
          yield();
          lock.reset();
        }) == Verdict::misuse);
}

TEST_CASE("deadlocks on locks say who holds what") {
  CHECK(headline([] {
          Mutex lock{"m"};
          lock.lock();
          lock.lock();
        }) == "deadlock (self-deadlock): main waits for m, which it holds itself");
  CHECK(headline([] {
          Mutex lock{"m"};
          spawn("t", [&] { lock.lock(); }).join();
          lock.lock();
        }) ==
        "deadlock (abandoned-lock): no thread can run: main waits for m, held by a thread that has "
        "finished");
}
