#include <list>
#include <mutex>
#include <rouse/rouse.hpp>
#include <vector>

#include "expectations.hpp"
#include "queue_workload.hpp"
#include "variants.hpp"

namespace {

constexpr const char* topic = "Writing a monitor";

/// A ring that tells full from empty by leaving one slot unused.
class Slots {
 public:
  explicit Slots(int capacity) : buffer_(capacity + 1) {}

  [[nodiscard]] bool has_space() const { return after(in_) != out_; }
  [[nodiscard]] bool has_item() const { return in_ != out_; }

  void add(int item) {
    rouse::check(has_space(), "put into a full buffer");
    buffer_[std::exchange(in_, after(in_))] = item;
  }
  int remove() {
    rouse::check(has_item(), "took from an empty buffer");
    return buffer_[std::exchange(out_, after(out_))];
  }

 private:
  [[nodiscard]] std::size_t after(std::size_t index) const { return (index + 1) % buffer_.size(); }

  std::vector<int> buffer_;
  std::size_t in_ = 0;
  std::size_t out_ = 0;
  rouse::Watch shown_in_{"in", in_};
  rouse::Watch shown_out_{"out", out_};
};

enum class Cure { none, relay, broadcast };

/// f and g both wait until x is false. Only f makes it true again.
class Flag {
 public:
  void f() {
    std::lock_guard inside{lock_};
    while (x_) x_false_.wait();
    x_ = true;
  }

  void g() {
    std::lock_guard inside{lock_};
    while (x_) x_false_.wait();
    if (variant::is(Cure::relay)) x_false_.signal();
  }

  void h() {
    std::lock_guard inside{lock_};
    x_ = false;
    if (variant::is(Cure::broadcast)) {
      x_false_.broadcast();
    } else {
      x_false_.signal();
    }
  }

 private:
  bool x_ = true;
  rouse::Mutex lock_{"lock"};
  rouse::Condition x_false_{lock_, "x_false", [this] { return !x_; }};
  rouse::Watch shown_{"x", x_};
};

void call_f_g_and_h() {
  Flag flag;
  auto first = rouse::spawn("f then h", [&] {
    flag.f();
    flag.h();
  });
  auto second = rouse::spawn("g", [&] { flag.g(); });
  auto third = rouse::spawn("h", [&] { flag.h(); });
}

/// Runs the workload on a queue with automatic signals, and checks that it is linearizable.
void check_monitor_queue(const Workload& workload, bool is_bounded) {
  using Items = std::list<int>;
  const auto has_room = [&](const Items& items) {
    return !is_bounded || std::ssize(items) < workload.capacity;
  };
  const auto has_item = [](const Items& items) { return !items.empty(); };
  const auto pop = [](Items& items) {
    const int item = items.front();
    items.pop_front();
    return item;
  };

  Items values;
  rouse::Monitor monitor{"queue"};
  const auto enqueue = [&](int item) {
    auto inside = monitor.enter();
    monitor.wait([&] { return has_room(values); });
    values.push_back(item);
  };
  const auto dequeue = [&] {
    auto inside = monitor.enter();
    monitor.wait([&] { return has_item(values); });
    return pop(values);
  };

  rouse::Linearizable<Items> history;
  workload.run(
      [&](int item) {
        history.call(
            "enqueue(" + rouse::show(item) + ")", [&] { enqueue(item); },
            [&](Items& model) { model.push_back(item); }, has_room);
      },
      [&] { history.call("dequeue()", dequeue, pop, has_item); });
}

}  // namespace

ROUSE_SCENARIO("hoare-buffer", "Hoare's bounded buffer: if, wait, signal", .topic = topic,
               .lesson =
                   "This is how monitors were first written, and under hoare it is right: the "
                   "signalled thread runs before anybody can undo its condition. Move the same "
                   "text to a library with mesa semantics and it takes from an empty buffer.",
               .fix = "await-buffer",
               .expect = {SAFETY("assertion", "assertion", "ok", "assertion")}) {
  const Workload workload{1, 2, 2, 1};
  Slots slots{workload.capacity};
  rouse::Mutex lock{"lock"};
  rouse::Condition space{lock, "space", [&] { return slots.has_space(); }};
  rouse::Condition item{lock, "item", [&] { return slots.has_item(); }};
  workload.run(
      [&](int value) {
        std::lock_guard inside{lock};
        if (!slots.has_space()) space.wait();
        slots.add(value);
        item.signal();
      },
      [&] {
        std::lock_guard inside{lock};
        if (!slots.has_item()) item.wait();
        slots.remove();
        space.signal();
      });
}

ROUSE_SCENARIO("await-buffer", "The bounded buffer with wait-until", .topic = topic,
               .lesson =
                   "Say what each method waits for, and let the monitor do the signalling. "
                   "There is no signal to forget and no if to get wrong; the price is waking "
                   "everybody after every call.",
               .expect = {ALWAYS("ok")}) {
  const Workload workload{1, 2, 2, 1};
  Slots slots{workload.capacity};
  rouse::Monitor buffer{"buffer"};
  workload.run(
      [&](int value) {
        auto inside = buffer.enter();
        buffer.wait([&] { return slots.has_space(); });
        slots.add(value);
      },
      [&] {
        auto inside = buffer.enter();
        buffer.wait([&] { return slots.has_item(); });
        slots.remove();
      });
}

ROUSE_SCENARIO("unbounded-queue", "A blocking queue with automatic signals", .topic = topic,
               .lesson =
                   "Only dequeue has anything to wait for. Every history of calls matches a "
                   "sequential queue.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  check_monitor_queue({2, 1, 1, 1}, false);
}

ROUSE_SCENARIO("bounded-queue", "The same queue with a capacity", .topic = topic,
               .lesson =
                   "Producers and consumers wait in one set here, which is safe because "
                   "leaving the monitor wakes them all. Compare one-wait-set.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  check_monitor_queue({2, 1, 1, 1}, true);
}

ROUSE_SCENARIO("absorbed-signal", "A signal goes to a waiter that leaves the condition true",
               .topic = topic,
               .lesson =
                   "A signal can stand in for a broadcast only if whoever wakes makes the "
                   "condition false again. g does not. When the signal picks g, f sleeps on "
                   "although it could go.",
               .fix = "absorbed-signal-relay", .expect = {ALWAYS("deadlock")}) {
  variant::pick(Cure::none);
  call_f_g_and_h();
}

ROUSE_SCENARIO("absorbed-signal-relay", "That waiter passes the signal on", .topic = topic,
               .lesson =
                   "g leaves the condition true, so it signals again on its way out. The "
                   "wakeup travels until it reaches a thread that uses it up.",
               .expect = {ALWAYS("ok")}) {
  variant::pick(Cure::relay);
  call_f_g_and_h();
}

ROUSE_SCENARIO("absorbed-signal-broadcast", "The signaller broadcasts instead", .topic = topic,
               .lesson =
                   "Waking everybody needs no reasoning about who waits. Start with broadcast, "
                   "and change to signal only where you can show that it is enough.",
               .expect = {ALWAYS("ok")}) {
  variant::pick(Cure::broadcast);
  call_f_g_and_h();
}

ROUSE_SCENARIO("guarded-methods", "Every method is a guard, a body and a broadcast", .topic = topic,
               .lesson =
                   "One pattern serves any monitor: loop until the guard holds, run the body, "
                   "wake everybody. Here it keeps a stock between zero and its limit.",
               .expect = {ALWAYS("ok")}) {
  const Workload workload{2, 2, 2, 1};
  int stock = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition changed{lock, "changed"};
  const rouse::Invariant in_range{"the stock stays in range",
                                  [&] { return 0 <= stock && stock <= workload.capacity; }};
  const auto guarded = [&](auto guard, auto body) {
    std::lock_guard inside{lock};
    while (!guard()) changed.wait();
    body();
    changed.broadcast();
  };
  workload.run(
      [&](int /*item*/) { guarded([&] { return stock < workload.capacity; }, [&] { ++stock; }); },
      [&] { guarded([&] { return stock > 0; }, [&] { --stock; }); });
}
