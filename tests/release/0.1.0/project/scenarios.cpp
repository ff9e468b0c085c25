#include <chrono>
#include <mutex>
#include <rouse/rouse.hpp>

using namespace std::chrono_literals;

ROUSE_SCENARIO("handoff", "A wait under if", .defaults = "--spurious 0",
               .expect = {{"assertion"}, {"ok", "--semantics hoare"}, {"ok", "--set pairs=1"}}) {
  const int pairs = rouse::param("pairs", 2, 1, 4);
  int items = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition not_empty{lock, "not_empty", [&] { return items > 0; }};
  const rouse::Watch shown{"items", items};
  const rouse::Invariant bounded{"at most one each", [&] { return items <= pairs; }};
  const rouse::Sometimes filled{"an item waits", [&] { return items > 0; }};
  auto producers = rouse::spawn_n("producer", pairs, [&] {
    const std::lock_guard guard{lock};
    ++items;
    not_empty.signal();
  });
  auto consumers = rouse::spawn_n("consumer", pairs, [&] {
    const std::lock_guard guard{lock};
    if (items == 0) not_empty.wait();
    rouse::check(items-- > 0, "took from an empty queue");
  });
}

ROUSE_SCENARIO("patience", "A deadline may come first",
               .expect = {{"assertion"}, {"ok", "--early-timeouts 0"}}) {
  rouse::Semaphore ready{0, "ready"};
  auto worker = rouse::spawn("worker", [&] {
    rouse::sleep_for(1ms);
    ready.release();
  });
  rouse::check(ready.try_acquire_for(1s), "gave up");
}

ROUSE_SCENARIO("variables", "Each kind of shared variable", .expect = {{"ok"}}) {
  rouse::Atomic<int> count{0, "count"};
  rouse::Shared<int> last{0, "last"};
  rouse::Cell<int> cell{0, "cell"};
  rouse::Dataflow<int> answer;
  rouse::Monitor monitor;
  rouse::Linearizable<int> history;
  auto adders = rouse::spawn_n("adder", 2, [&](int index) {
    history.call(
        "add", [&] { return count.fetch_add(1); }, [](int& model) { return model++; });
    last = cell.exchange(index);
    if (index == 0) answer.bind(rouse::choose(2));
    const auto inside = monitor.enter();
  });
  rouse::check(answer.get() < 2);
  adders.join();
  rouse::check(count.load() == 2);
}

ROUSE_SCENARIO("barging", "A lock is fair only if it is said to be",
               .expect = {{"ok"}, {"starvation", "--fairness weak"}}) {
  rouse::Mutex lock;
  auto users = rouse::spawn_n("user", 2, [&] {
    rouse::forever(
        [&] { rouse::eventually("gets in", [&] { const std::lock_guard guard{lock}; }); });
  });
}
