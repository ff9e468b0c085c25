// Correct algorithms, sized for measuring. Each has a model for SPIN in spin/.

#include <array>
#include <mutex>
#include <rouse/rouse.hpp>
#include <utility>
#include <vector>

ROUSE_SCENARIO("buffer", "A bounded buffer", .defaults = "--spurious 0") {
  const int pairs = rouse::param("pairs", 4, 1);
  const int operations = rouse::param("operations", 4, 1);
  const int capacity = rouse::param("capacity", 2, 1);
  const std::vector<char> untouched(std::size_t{1'000'000} * rouse::param("idle_megabytes", 0, 0),
                                    'x');
  int count = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition not_full{lock, "not_full"};
  rouse::Condition not_empty{lock, "not_empty"};

  auto producers = rouse::spawn_n("producer", pairs, [&] {
    for (int i = 0; i < operations; ++i) {
      std::lock_guard guard{lock};
      while (count == capacity) not_full.wait();
      rouse::check(++count <= capacity, "the buffer overflows");
      not_empty.signal();
    }
  });
  auto consumers = rouse::spawn_n("consumer", pairs, [&] {
    for (int i = 0; i < operations; ++i) {
      std::lock_guard guard{lock};
      while (count == 0) not_empty.wait();
      rouse::check(--count >= 0, "the buffer underflows");
      not_full.signal();
    }
  });
}

ROUSE_SCENARIO("rwlock", "Readers and writers", .defaults = "--spurious 0") {
  const int rounds = rouse::param("rounds", 2, 1);
  int inside = 0;  // readers, or -1 for a writer
  rouse::Mutex lock{"lock"};
  rouse::Condition vacant{lock, "vacant"};

  auto readers = rouse::spawn_n("reader", rouse::param("readers", 5, 0), [&] {
    for (int i = 0; i < 2 * rounds; ++i) {
      std::lock_guard guard{lock};
      while (i % 2 == 0 && inside < 0) vacant.wait();
      rouse::check(inside >= 0, "a reader is in with a writer");
      inside += i % 2 == 0 ? 1 : -1;
      if (inside == 0) vacant.broadcast();
    }
  });
  auto writers = rouse::spawn_n("writer", rouse::param("writers", 3, 0), [&] {
    for (int i = 0; i < 2 * rounds; ++i) {
      std::lock_guard guard{lock};
      while (i % 2 == 0 && inside != 0) vacant.wait();
      rouse::check(inside == -(i % 2), "a writer is not alone");
      inside = i % 2 - 1;
      if (inside == 0) vacant.broadcast();
    }
  });
}

ROUSE_SCENARIO("barrier", "A barrier that counts its turns", .defaults = "--spurious 0") {
  const int threads = rouse::param("threads", 18, 1);
  const int rounds = rouse::param("rounds", 3, 1);
  int arrived = 0;
  int turn = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition released{lock, "released"};

  auto group = rouse::spawn_n("thread", threads, [&] {
    for (int round = 0; round < rounds; ++round) {
      std::lock_guard guard{lock};
      rouse::check(turn == round, "a thread is a turn ahead");
      if (++arrived == threads) {
        arrived = 0;
        ++turn;
        released.broadcast();
      }
      while (turn == round) released.wait();
    }
  });
}

ROUSE_SCENARIO("philosophers", "Each takes the lower fork first", .defaults = "--spurious 0") {
  const int seats = rouse::param("seats", 9, 2, 16);
  const int meals = rouse::param("meals", 2, 1);
  std::array<rouse::Mutex, 16> forks;

  auto table = rouse::spawn_n("philosopher", seats, [&](int seat) {
    for (int meal = 0; meal < meals; ++meal) {
      std::lock_guard lower{forks[seat + 1 < seats ? seat : 0]};
      std::lock_guard higher{forks[seat + 1 < seats ? seat + 1 : seat]};
    }
  });
}

ROUSE_SCENARIO("starvation", "A writer that shuts readers out cannot starve",
               .defaults = "--spurious 0") {
  int reading = 0;
  bool is_shut = false;
  rouse::Mutex lock{"lock"};
  rouse::Condition changed{lock, "changed"};

  auto readers = rouse::spawn_n("reader", rouse::param("readers", 12, 1), [&] {
    rouse::forever([&] {
      {
        std::lock_guard guard{lock};
        while (is_shut) changed.wait();
        ++reading;
      }
      std::lock_guard guard{lock};
      if (--reading == 0) changed.broadcast();
    });
  });
  auto writer = rouse::spawn("writer", [&] {
    rouse::forever([&] {
      rouse::eventually("write", [&] {
        std::lock_guard guard{lock};
        is_shut = true;
        while (reading > 0) changed.wait();
      });
      std::lock_guard guard{lock};
      is_shut = false;
      changed.broadcast();
    });
  });
}

ROUSE_SCENARIO("clerks", "Each does its own sum on one register", .defaults = "--spurious 0") {
  constexpr int prime = 11;
  const int rounds = rouse::param("rounds", 4, 1);
  int value = 1;
  rouse::Mutex lock{"lock"};

  const auto clerk = [&](auto sum) {
    return rouse::spawn("clerk", [&, sum] {
      for (int round = 0; round < rounds; ++round) {
        std::lock_guard guard{lock};
        value = sum(value, round) % prime;
        rouse::check(value != 0, "the register is lost");
      }
    });
  };
  const std::array clerks{clerk([](int x, int) { return 2 * x; }),
                          clerk([](int x, int) { return x * x; }),
                          clerk([](int x, int) { return prime - x; }),
                          clerk([](int x, int) { return x % (prime - 1) + 1; }),
                          clerk([](int x, int) { return x * x * x; }),
                          clerk([](int x, int) { return (x + 1) / 2; }),
                          clerk([](int x, int round) { return x * (round % 3 + 1); }),
                          clerk([](int x, int round) { return x > round ? x - round : x; })};
}

ROUSE_SCENARIO("pipeline", "Numbers pass through stages", .defaults = "--spurious 0") {
  struct Link {
    rouse::Mutex lock;
    rouse::Condition changed{lock};
    std::array<int, 2> slots{};
    int count = 0;
  };
  const int stages = rouse::param("stages", 7, 1, 9);
  const int items = rouse::param("items", 10, 1, 100);
  std::array<Link, 9> links;

  auto line = rouse::spawn_n("stage", stages + 1, [&](int stage) {
    for (int item = 0; item < items; ++item) {
      int number = item;
      if (stage > 0) {
        Link& from = links[stage - 1];
        std::lock_guard guard{from.lock};
        while (from.count == 0) from.changed.wait();
        number = std::exchange(from.slots[0], std::exchange(from.slots[1], 0)) + 1;
        --from.count;
        from.changed.signal();
      }
      rouse::check(number == item + stage, "a number is out of order");
      if (stage == stages) continue;
      Link& to = links[stage];
      std::lock_guard guard{to.lock};
      while (to.count == 2) to.changed.wait();
      to.slots[to.count++] = number;
      to.changed.signal();
    }
  });
}
