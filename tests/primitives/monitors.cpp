#include <chrono>

#include "support/exploring.hpp"

using namespace rouse;
using namespace std::chrono_literals;

TEST_CASE("leaving a monitor wakes its waiters, and a timed wait says whether it was in time") {
  const auto body = [] {
    Monitor monitor;
    int value = 0;
    auto counter = spawn("counter", [&] {
      for (int i = 0; i < 2; ++i) {
        auto inside = monitor.enter();
        ++value;
      }
    });
    auto inside = monitor.enter();
    monitor.wait([&] { return value > 0; });
    const bool reached = monitor.wait_for(1s, [&] { return value == 2; });
    outcome(reached, monitor.wait_until(Time{1min}, [&] { return value == 3; }));
  };
  CHECK(outcomes(body, "--early-timeouts 0") == Outcomes{"true false"});
  CHECK(outcomes(body) == Outcomes{"false false", "true false"});
}

TEST_CASE("the guarded loop takes the first open branch until none is") {
  int a = 12;
  int b = 18;
  loop(when([&] { return a > b; }, [&] { a -= b; }), when([&] { return b > a; }, [&] { b -= a; }));
  CHECK(a == 6);
  CHECK(b == 6);
}

TEST_CASE("the nesting policy decides when a visitor gets into the outer monitor") {
  const auto visits = [](Nesting policy) {
    return [policy] {
      NestedMonitor outer{"outer", policy};
      NestedMonitor inner{"inner", policy};
      std::string stage = "outside";
      auto caller = spawn("caller", [&] {
        auto in_outer = outer.enter();
        stage = "calling";
        {
          auto in_inner = inner.enter();
          stage = "waiting";
          inner.wait();
        }
        stage = "outside";
      });
      auto visitor = spawn("visitor", [&] {
        auto in_outer = outer.enter();
        outcome(stage);
      });
      caller.await_asleep();
      auto in_inner = inner.enter();
      inner.signal();
    };
  };
  CHECK(verdict(visits(Nesting::banned)) == Verdict::misuse);
  CHECK(outcomes(visits(Nesting::release_on_call)) == Outcomes{"calling", "outside", "waiting"});
  CHECK(outcomes(visits(Nesting::wait_releases_all)) == Outcomes{"outside", "waiting"});
  CHECK(outcomes(visits(Nesting::wait_releases_inner)) == Outcomes{"outside"});
}
