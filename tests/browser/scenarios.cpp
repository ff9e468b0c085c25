// Runs that strain the page: very long, very wide, or with names that look like markup.

#include <cstdio>
#include <mutex>
#include <rouse/rouse.hpp>

ROUSE_SCENARIO("long", "The bug comes after 5,000 steps") {
  int count = 0;
  rouse::Mutex lock{"lock"};
  rouse::Watch shown{"count", count};
  auto counter = rouse::spawn("counter", [&] {
    while (true) {
      std::lock_guard guard{lock};
      rouse::check(++count < 5000, "counted too far");
    }
  });
}

ROUSE_SCENARIO("crowd", "A hundred threads sleep for ever") {
  rouse::Mutex lock{"lock"};
  rouse::Condition never{lock, "never"};
  auto sleepers = rouse::spawn_n("sleeper", 100, [&] {
    std::lock_guard guard{lock};
    while (true) never.wait();
  });
}

ROUSE_SCENARIO("markup", "Names that a careless page would run") {
  int count = 0;
  rouse::Mutex lock{"<img src=x onerror=alert(1)>"};
  rouse::Condition never{lock, "\"'><b>constructor"};
  rouse::Watch shown{"__proto__", count};
  const auto sleep = [&] {
    std::lock_guard guard{lock};
    ++count;
    std::puts("<!-- <script>alert(2)</script> /*DATA*/");
    while (true) never.wait();
  };
  auto first = rouse::spawn("</script><script>alert(3)</script>", sleep);
  auto second = rouse::spawn("__proto__", sleep);
}

ROUSE_SCENARIO("unreached", "Something that should happen never does") {
  const rouse::Sometimes never{"pigs fly", [] { return false; }};
}

ROUSE_SCENARIO("outcomes", "A proof with two outcomes") { rouse::outcome(rouse::choose(2)); }

ROUSE_SCENARIO("spin", "A thread spins on a flag that nobody sets") {
  rouse::Atomic<bool> flag{false, "flag"};
  auto spinner = rouse::spawn("spinner", [&] {
    while (!flag.load()) rouse::yield();
  });
}

ROUSE_SCENARIO("invariant", "A property that not every strategy can prove") {
  int count = 0;
  rouse::Mutex lock{"lock"};
  const rouse::Invariant small{"at most two", [&] { return count <= 2; }};
  auto adders = rouse::spawn_n("adder", 2, [&] {
    std::lock_guard guard{lock};
    ++count;
  });
}

ROUSE_SCENARIO("many-stores", "A load misses many stores", .defaults = "--memory-model c11") {
  constexpr auto relaxed = std::memory_order_relaxed;
  rouse::Atomic<int> level{0, "level"};
  rouse::Atomic<bool> done{false, "done"};
  auto writer = rouse::spawn("writer", [&] {
    for (const int value : {1, 2, 3, 4, 5, 0}) level.store(value, relaxed);
    done.store(true, relaxed);
  });
  auto reader = rouse::spawn("reader", [&] {
    if (done.load(relaxed) && level.load(relaxed) == 0)
      rouse::check(level.load(relaxed) != 5, "the level rose again");
  });
}

ROUSE_SCENARIO("late-write", "A step signals first, writes later, and fails after many events") {
  int count = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition changed{lock, "changed"};
  rouse::Watch shown{"count", count};
  auto writer = rouse::spawn("writer", [&] {
    std::lock_guard guard{lock};
    for (int round = 0; round < 8; ++round) changed.signal();
    ++count;
    rouse::check(count == 0, "it has counted");
  });
}
