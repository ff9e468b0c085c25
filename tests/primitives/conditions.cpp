#include <condition_variable>

#include "support/exploring.hpp"

using namespace rouse;

namespace {

/// A waiter, a signaller who goes on after its signal, and a newcomer each leave a letter.
void race_for_the_lock() {
  Mutex lock;
  Condition go{lock};
  std::string log;
  auto waiter = spawn("waiter", [&] {
    std::lock_guard guard{lock};
    go.wait();
    log += "w";
  });
  waiter.await_asleep();
  lock.lock();
  auto newcomer = spawn("newcomer", [&] {
    std::lock_guard guard{lock};
    log += "n";
  });
  go.signal();
  log += "s";
  lock.unlock();
  waiter.join();
  newcomer.join();
  outcome(log);
}

/// Two threads fall asleep, first a and then b, and `wake` is called with the lock held.
template <class Wake>
void wake_two(Wake wake) {
  Mutex lock;
  Condition go{lock};
  std::string log;
  const auto sleeper = [&](const char* name) {
    Thread thread = spawn(name, [&, name] {
      std::lock_guard guard{lock};
      go.wait();
      log += name;
    });
    thread.await_asleep();
    return thread;
  };
  Thread a = sleeper("a");
  Thread b = sleeper("b");
  {
    std::lock_guard guard{lock};
    wake(go);
    log += "s";
  }
  a.join();
  b.join();
  outcome(log);
}

void broadcast_to_two() {
  wake_two([](Condition& go) { go.broadcast(); });
}

void signal_twice() {
  wake_two([](Condition& go) {
    go.signal();
    go.signal();
  });
}

}  // namespace

TEST_CASE("each discipline has its own order after a signal") {
  CHECK(outcomes(race_for_the_lock) == Outcomes{"snw", "swn"});
  CHECK(outcomes(race_for_the_lock, "--semantics hoare") == Outcomes{"wsn"});
  CHECK(outcomes(race_for_the_lock, "--semantics signal-and-wait") == Outcomes{"wns", "wsn"});
  CHECK(outcomes(race_for_the_lock, "--semantics signal-and-exit") == Outcomes{"swn"});
}

TEST_CASE("a broadcast is one signal after another") {
  for (void (*body)() : {broadcast_to_two, signal_twice}) {
    CHECK(outcomes(body) == Outcomes{"sab", "sba"});
    CHECK(outcomes(body, "--spurious 0 --wake fifo") == Outcomes{"sab", "sba"});
    CHECK(outcomes(body, "--spurious 0 --entry fifo") == Outcomes{"sab", "sba"});
    CHECK(outcomes(body, "--spurious 0 --wake fifo --entry fifo") == Outcomes{"sab"});
    CHECK(outcomes(body, "--semantics hoare") == Outcomes{"abs", "bas"});
    CHECK(outcomes(body, "--semantics hoare --wake fifo") == Outcomes{"abs"});
    CHECK(outcomes(body, "--semantics signal-and-wait --wake fifo") == Outcomes{"abs"});
    CHECK(outcomes(body, "--semantics signal-and-exit") == Outcomes{"sab", "sba"});
    CHECK(outcomes(body, "--semantics signal-and-exit --wake fifo") == Outcomes{"sab"});
  }
}

TEST_CASE("urgent signallers resume last in, first out") {
  CHECK(outcomes(
            [] {
              Mutex lock;
              Condition first{lock};
              Condition second{lock};
              std::string log;
              auto threads = spawn_n("t", 2, [&](int i) {
                std::lock_guard guard{lock};
                (i == 0 ? first : second).wait();
                second.signal();
                log += std::to_string(i);
              });
              threads.await_asleep();
              std::lock_guard guard{lock};
              first.signal();
              outcome(log + "m");
            },
            "--semantics hoare") == Outcomes{"10m"});
}

TEST_CASE("a signal without the lock can fall between a check and a wait") {
  const auto body = [] {
    Mutex lock;
    Condition go{lock, "go"};
    Atomic<bool> ready;
    auto waiter = spawn("waiter", [&] {
      std::lock_guard guard{lock};
      while (!ready) go.wait();
    });
    ready = true;
    go.signal();
  };
  CHECK(headline(body) == "deadlock (lost-wakeup): no thread can run: waiter sleeps on go");
  CHECK(verdict(body, "--semantics hoare") == Verdict::deadlock);
}

TEST_CASE("spurious wakeups stay within their budget, and never hide a deadlock") {
  const auto count_wakeups = [] {
    Mutex lock;
    Condition go{lock};
    bool ready = false;
    auto waiter = spawn("waiter", [&] {
      std::lock_guard guard{lock};
      int wakeups = 0;
      while (!ready) {
        go.wait();
        ++wakeups;
      }
      outcome(wakeups);
    });
    std::lock_guard guard{lock};
    ready = true;
    go.signal();
  };
  CHECK(outcomes(count_wakeups) == Outcomes{"0", "1"});
  CHECK(outcomes(count_wakeups, "--spurious 2") == Outcomes{"0", "1", "2", "3"});

  const auto wait_alone = [] {
    Mutex lock;
    Condition never{lock};
    std::lock_guard guard{lock};
    never.wait();
  };
  CHECK(verdict(wait_alone, "--spurious unlimited") == Verdict::deadlock);
}

TEST_CASE("empty tells whether anybody sleeps") {
  CHECK(outcomes([] {
          Mutex lock;
          Condition go{lock};
          bool ready = false;
          auto waiter = spawn("waiter", [&] {
            std::lock_guard guard{lock};
            go.wait([&] { return ready; });
          });
          std::lock_guard guard{lock};
          const bool before = go.empty();
          ready = true;
          go.signal();
          outcome(before, go.empty());
        }) == Outcomes{"false true", "true true"});
}

TEST_CASE("a timed wait compares with std::cv_status") {
  CHECK(Wakeup{true} == std::cv_status::timeout);
  CHECK(Wakeup{false} == std::cv_status::no_timeout);
  CHECK(Wakeup{false});
}

TEST_CASE("a wait without the lock is a misuse") {
  CHECK(headline([] {
          Mutex lock;
          Condition go{lock, "go"};
          go.wait();
        }) == "misuse: main waits on go without holding its lock");
}
