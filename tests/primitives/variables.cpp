#include <climits>

#include "support/exploring.hpp"

using namespace rouse;

TEST_CASE("atomics are sequentially consistent") {
  CHECK(outcomes([] {
          Atomic<int> x;
          Atomic<int> y;
          int seen_x = 0;
          auto other = spawn("other", [&] {
            y = 1;
            seen_x = x;
          });
          x = 1;
          const int seen_y = y;
          other.join();
          outcome(seen_x, seen_y);
        }) == Outcomes{"0 1", "1 0", "1 1"});
}

TEST_CASE("an increment is one step on an Atomic and two on a Shared") {
  const auto count_to_two = [](auto& counter) {
    spawn_n("t", 2, [&] { ++counter; }).join();
    outcome(counter);
  };
  CHECK(outcomes([&] {
          Atomic<int> counter;
          count_to_two(counter);
        }) == Outcomes{"2"});
  CHECK(outcomes([&] {
          Shared<int> counter;
          count_to_two(counter);
        }) == Outcomes{"1", "2"});
}

TEST_CASE("atomic operations return what std::atomic's do") {
  CHECK(outcomes([] {
          Atomic<int> x{INT_MAX};
          std::vector<int> seen{++x == INT_MIN ? 1 : 0};
          x = 6;
          for (const int value :
               {x.exchange(12), x.fetch_and(10), x.fetch_or(1), x.fetch_xor(3), x--, x -= 4}) {
            seen.push_back(value);
          }
          int expected = 0;
          const bool swapped = x.compare_exchange_strong(expected, 1);
          outcome(seen, swapped, expected);
        }) == Outcomes{"[1, 6, 12, 8, 9, 10, 5] false 5"});
}

TEST_CASE("a weak compare-exchange fails spuriously, but not for ever") {
  const auto once = [] {
    Atomic<int> x;
    int expected = 0;
    outcome(x.compare_exchange_weak(expected, 1));
  };
  CHECK(outcomes(once) == Outcomes{"true"});
  CHECK(outcomes(once, "--spurious 1") == Outcomes{"false", "true"});
  CHECK(verdict(
            [] {
              Atomic<int> x;
              for (int expected = 0; !x.compare_exchange_weak(expected, 1);) {
              }
            },
            "--spurious unlimited") == Verdict::ok);
}

TEST_CASE("an atomic wait needs its notification") {
  const auto body = [] {
    Atomic<int> x;
    auto waiter = spawn("waiter", [&] { x.wait(0); });
    x = 1;
    if (param("notify", 1) != 0) x.notify_one();
  };
  CHECK(verdict(body) == Verdict::ok);
  CHECK(verdict(body, "--set notify=0") == Verdict::deadlock);
}

TEST_CASE("a semaphore admits as many as it has permits") {
  CHECK(outcomes([] {
          Semaphore permits{2};
          Atomic<int> inside;
          spawn_n("t", 3, [&] {
            permits.acquire();
            outcome(++inside);
            --inside;
            permits.release();
          }).join();
        }) == Outcomes{"1", "2"});
}

TEST_CASE("try_acquire sees the gap before a release") {
  CHECK(outcomes([] {
          Semaphore permits{1};
          auto user = spawn("user", [&] {
            permits.acquire();
            permits.release();
          });
          const bool got = permits.try_acquire();
          if (got) permits.release();
          outcome(got);
        }) == Outcomes{"false", "true"});
}

TEST_CASE("exchanges on a cell form one chain") {
  CHECK(outcomes([] {
          Cell<std::string> cell{"start"};
          std::string seen;
          auto other = spawn("other", [&] { seen = cell.exchange("b"); });
          const std::string mine = cell.exchange("a");
          other.join();
          outcome(mine, seen, cell);
        }) == Outcomes{"b start a", "start a b"});
}

TEST_CASE("a dataflow variable is read only once it is bound, and bound to one value") {
  CHECK(outcomes([] {
          Dataflow<int> x;
          auto binders = spawn_n("binder", 2, [&] { x.bind(4); });
          const bool was_bound = x.is_bound();
          outcome(was_bound, x.get());
        }) == Outcomes{"false 4", "true 4"});
  CHECK(headline([] {
          Dataflow<int> x{"x"};
          x.bind(1);
          x.bind(2);
        }) == "misuse: main binds x to a second value");
  CHECK(headline([] { Dataflow<>{"x"}.wait(); }) ==
        "deadlock: no thread can run: main waits to read x");
}
