#include <deque>
#include <functional>
#include <list>
#include <mutex>
#include <rouse/rouse.hpp>
#include <string>

#include "expectations.hpp"
#include "fifo_lock.hpp"
#include "semaphore_monitor.hpp"
#include "variants.hpp"

namespace {

constexpr const char* topic = "Nested locks, deadlock and interruption";

template <class Lock>
void wait_two_levels_deep() {
  Lock lock{"lock"};
  rouse::Condition opened{lock, "opened"};
  bool open = false;
  const auto inner = [&] {
    std::lock_guard again{lock};
    while (!open) opened.wait();
  };
  auto caller = rouse::spawn("caller", [&] {
    std::lock_guard outer{lock};
    inner();
    rouse::check(lock.held(), "the wait lost the outer level");
  });
  auto opener = rouse::spawn("opener", [&] {
    std::lock_guard inside{lock};
    open = true;
    opened.signal();
  });
}

enum class FirstFork { left, lower };
enum class Repaint { later, and_wait };
enum class Order { as_needed, consistent };
enum class Victim { fifo_lock, semaphore_monitor };

void dine() {
  const int seats = rouse::param("philosophers", 3, 2);
  std::deque<rouse::Mutex> forks;
  for (int i = 1; i <= seats; ++i) forks.emplace_back("fork " + std::to_string(i));
  auto table = rouse::spawn_n("philosopher", seats, [&](int seat) {
    int first = seat;
    int second = (seat + 1) % seats;
    if (variant::is(FirstFork::lower)) {
      if (second < first) std::swap(first, second);
    }
    std::lock_guard one_hand{forks[first]};
    std::lock_guard other_hand{forks[second]};
  });
}

/// A toolkit whose widgets belong to one thread, which runs queued tasks in turn.
class EventThread {
 public:
  void invoke_later(std::function<void()> task) {
    std::lock_guard inside{lock_};
    tasks_.push_back(std::move(task));
    changed_.broadcast();
  }

  void invoke_and_wait(const std::function<void()>& task) {
    bool done = false;
    invoke_later([&] {
      task();
      std::lock_guard inside{lock_};
      done = true;
      changed_.broadcast();
    });
    std::lock_guard inside{lock_};
    while (!done) changed_.wait();
  }

 private:
  std::function<void()> next_task() {
    std::lock_guard inside{lock_};
    while (tasks_.empty()) changed_.wait();
    std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    return task;
  }

  rouse::Mutex lock_{"event queue"};
  rouse::Condition changed_{lock_, "changed"};
  std::list<std::function<void()>> tasks_;
  rouse::Thread thread_ =
      rouse::spawn_daemon("event thread", [this] { rouse::forever([&] { next_task()(); }); });
};

/// A click updates the model from the event thread, while a worker updates it and then the view.
void click_and_update() {
  rouse::Mutex model{"model"};
  int repaints = 0;
  const auto repaint = [&] { ++repaints; };
  EventThread events;
  events.invoke_later([&] { std::lock_guard listener{model}; });
  auto worker = rouse::spawn("worker", [&] {
    std::lock_guard update{model};
    if (variant::is(Repaint::and_wait)) {
      events.invoke_and_wait(repaint);
    } else {
      events.invoke_later(repaint);
    }
  });
  worker.join();
  events.invoke_and_wait([&] { rouse::check(repaints == 1, "the repaint was lost"); });
}

/// Starts a thread that waits in `blocks`, and interrupts it there.
template <class Blocks>
void interrupt_a_waiter(Blocks blocks) {
  auto victim = rouse::spawn("victim", [&] {
    try {
      blocks();
    } catch (const rouse::Interrupted&) {
      rouse::note("gives up");
    }
  });
  victim.await_asleep();
  victim.interrupt();
}

void interrupt_in_fifo_lock() {
  FifoLock rw;
  rw.start_write();
  interrupt_a_waiter([&] { rw.start_read(); });
  rw.end_write();
  rw.start_write();
}

void interrupt_in_semaphore_monitor() {
  SemaphoreMonitor monitor;
  bool ready = false;
  const auto await_ready = [&] {
    std::lock_guard inside{monitor};
    while (!ready) monitor.wait();
  };
  interrupt_a_waiter(await_ready);
  auto waiter = rouse::spawn("waiter", await_ready);
  std::lock_guard inside{monitor};
  ready = true;
  monitor.signal();
}

}  // namespace

ROUSE_SCENARIO("nested-monitors", "One monitor calls another, under each of four policies",
               .topic = topic,
               .lesson =
                   "Keeping the outer lock during an inner wait shuts out the very thread that "
                   "would end it. Giving it up for every call shows others the outer monitor in "
                   "the middle of an update. Giving it up only to wait works here, because this "
                   "wait comes at a consistent moment. Or the call can simply be banned.",
               .expect = {{"deadlock"},
                          {"misuse", "--set policy=banned"},
                          {"assertion", "--set policy=release-on-call"},
                          {"ok", "--set policy=wait-releases-both"},
                          {"deadlock", "--set policy=wait-releases-inner"}}) {
  variant::pick(rouse::Nesting::wait_releases_inner);
  variant::mended_by(rouse::Nesting::wait_releases_all);
  variant::offer<rouse::Nesting>(
      "policy", {"banned", "release-on-call", "wait-releases-both", "wait-releases-inner"});
  const auto policy = variant::picked<rouse::Nesting>;
  rouse::NestedMonitor outer{"outer", policy};
  rouse::NestedMonitor inner{"inner", policy};
  int announced = 0;
  int delivered = 0;
  int items = 0;

  auto consumer = rouse::spawn("consumer", [&] {
    auto in_outer = outer.enter();
    rouse::check(announced == delivered, "saw the outer monitor in the middle of an update");
    auto in_inner = inner.enter();
    inner.wait([&] { return items > 0; });
    --items;
  });
  auto producer = rouse::spawn("producer", [&] {
    auto in_outer = outer.enter();
    ++announced;
    {
      auto in_inner = inner.enter();
      ++items;
      inner.signal();
    }
    ++delivered;
  });
}

ROUSE_SCENARIO("reentrant", "A method calls another method of the same monitor", .topic = topic,
               .lesson =
                   "A reentrant lock counts how often its holder has taken it. A wait must give up "
                   "every level, or nobody could get in to signal, and must restore them all "
                   "afterwards. With a plain mutex the inner call waits for its own caller.",
               .expect = {ALWAYS("ok"), {"deadlock", "--set lock=plain"}}) {
  if (rouse::param("lock", {"reentrant", "plain"}) == 0) {
    wait_two_levels_deep<rouse::RecursiveMutex>();
  } else {
    wait_two_levels_deep<rouse::Mutex>();
  }
}

ROUSE_SCENARIO(
    "blocking-inside-monitor", "A semaphore wait inside a monitor", .topic = topic,
    .lesson =
        "Only the monitor's own wait gives up its lock. A thread that blocks on anything "
        "else takes the lock to sleep with it, and here the thread that would wake it "
        "needs that lock first.",
    .fix = "blocking-queue", .expect = {{"deadlock"}}) {
  variant::mended_by(Order::consistent);
  rouse::Mutex lock{"lock"};
  rouse::Semaphore items{0, "items"};
  auto consumer = rouse::spawn("consumer", [&] {
    if (variant::is(Order::as_needed)) {
      std::lock_guard inside{lock};
      items.acquire();
    } else {
      items.acquire();
      std::lock_guard inside{lock};
    }
  });
  auto producer = rouse::spawn("producer", [&] {
    std::lock_guard inside{lock};
    items.release();
  });
}

ROUSE_SCENARIO("philosophers", "Everybody picks up the left fork first", .topic = topic,
               .lesson =
                   "Each philosopher holds one fork and waits for the next, all the way round the "
                   "table. Nobody does anything wrong alone; the circle is the bug.",
               .fix = "philosophers-ordered",
               .expect = {{"deadlock"}, {"deadlock", "--set philosophers=5"}}) {
  dine();
}

ROUSE_SCENARIO("philosophers-ordered", "Everybody picks up the lower fork first", .topic = topic,
               .lesson =
                   "If locks are only ever taken in rising order, a chain of waiting threads can "
                   "only climb, and so cannot close into a circle.",
               .expect = {{"ok"}, {"ok", "--set philosophers=5"}}) {
  variant::pick(FirstFork::lower);
  dine();
}

ROUSE_SCENARIO("gui-lock-order", "A toolkit that locks its widgets", .topic = topic,
               .lesson =
                   "Input travels from the widget to the model, and updates from the model to the "
                   "widget. With a lock on each, the two directions take them in opposite orders.",
               .fix = "gui-event-thread", .expect = {{"deadlock"}}) {
  variant::mended_by(Order::consistent);
  rouse::Mutex widget{"widget"};
  rouse::Mutex model{"model"};
  auto input = rouse::spawn("input", [&] {
    std::lock_guard click{widget};
    std::lock_guard listener{model};
  });
  auto worker = rouse::spawn("worker", [&] {
    if (variant::is(Order::as_needed)) {
      std::lock_guard update{model};
      std::lock_guard repaint{widget};
    } else {
      std::lock_guard repaint{widget};
      std::lock_guard update{model};
    }
  });
}

ROUSE_SCENARIO("gui-event-thread", "One thread owns every widget", .topic = topic,
               .lesson =
                   "The widgets need no locks, because only the event thread touches them. Other "
                   "threads post a task and carry on, so none holds a lock while it waits.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  click_and_update();
}

ROUSE_SCENARIO(
    "gui-invoke-and-wait", "Waiting for the event thread while holding a lock", .topic = topic,
    .lesson =
        "To wait for the event thread is to take one more lock, though no code shows it. "
        "The worker holds the model and waits for a repaint that is queued behind a "
        "click, and the click wants the model.",
    .fix = "gui-event-thread", .expect = {{"deadlock"}}) {
  variant::pick(Repaint::and_wait);
  click_and_update();
}

ROUSE_SCENARIO("interrupted-wait", "An interrupted waiter leaves its entry behind", .topic = topic,
               .lesson =
                   "A wait can end in an exception, and then whatever was set up for it must be "
                   "undone. In the FIFO lock the dead entry blocks the head of the line for good. "
                   "In the monitor built from semaphores it swallows the next signal.",
               .expect = {{"deadlock"}, {"deadlock", "--set in=semaphore-monitor"}}) {
  variant::mended_by(OnInterrupt::tidies_up);
  variant::offer<Victim>("in", {"fifo-lock", "semaphore-monitor"});
  if (variant::is(Victim::fifo_lock)) {
    interrupt_in_fifo_lock();
  } else {
    interrupt_in_semaphore_monitor();
  }
}
