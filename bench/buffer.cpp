#include <mutex>
#include <rouse/rouse.hpp>

ROUSE_SCENARIO("buffer", "A correct bounded buffer, sized for measuring",
               .defaults = "--spurious 0") {
  const int pairs = rouse::param("pairs", 4, 1);
  const int operations = rouse::param("operations", 2, 1);
  const int capacity = rouse::param("capacity", 2, 1);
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
