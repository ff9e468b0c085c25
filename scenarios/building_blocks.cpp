#include <chrono>
#include <list>
#include <mutex>
#include <rouse/rouse.hpp>

#include "expectations.hpp"
#include "monitor_mutex.hpp"
#include "occupancy.hpp"
#include "semaphore_monitor.hpp"

namespace {

using namespace std::chrono_literals;

constexpr const char* topic = "Building one primitive from another";

class CountingSemaphore {
 public:
  explicit CountingSemaphore(int count) : count_(count) {}

  void acquire() {
    std::lock_guard inside{lock_};
    while (count_ == 0) positive_.wait();
    --count_;
  }
  void release() {
    std::lock_guard inside{lock_};
    ++count_;
    positive_.signal();
  }

 private:
  int count_;
  rouse::Mutex lock_{"lock"};
  rouse::Condition positive_{lock_, "positive", [this] { return count_ > 0; }};
};

class MonitorSemaphore {
 public:
  explicit MonitorSemaphore(int units) : units_(units) {}

  void release() {
    auto inside = monitor_.enter();
    ++units_;
  }
  void acquire() {
    auto inside = monitor_.enter();
    monitor_.wait([&] { return units_ > 0; });
    --units_;
  }
  bool try_acquire(rouse::Duration timeout) {
    auto inside = monitor_.enter();
    monitor_.wait_for(timeout, [&] { return units_ > 0; });
    if (units_ == 0) return false;
    --units_;
    return true;
  }

 private:
  int units_;
  rouse::Monitor monitor_{"semaphore"};
};

/// A monitor as an operating system builds it: a spin lock guards two queues of parked threads.
class SpinlockMonitor {
 public:
  void lock() {
    rouse::Semaphore parked{0, "parked"};
    spin_lock();
    const bool must_wait = std::exchange(held_, true);
    if (must_wait) entering_.push_back(&parked);
    spin_unlock();
    if (must_wait) parked.acquire();
  }
  void unlock() {
    spin_lock();
    pass_on();
    spin_unlock();
  }
  void wait() {
    rouse::Semaphore parked{0, "parked"};
    spin_lock();
    waiting_.push_back(&parked);
    pass_on();
    spin_unlock();
    parked.acquire();
  }
  void signal() {
    spin_lock();
    if (!waiting_.empty()) entering_.splice(entering_.end(), waiting_, waiting_.begin());
    spin_unlock();
  }

 private:
  void spin_lock() {
    while (busy_.exchange(true)) {
    }
  }
  void spin_unlock() { busy_.store(false); }
  void pass_on() {
    held_ = !entering_.empty();
    if (!held_) return;
    entering_.front()->release();
    entering_.pop_front();
  }

  rouse::Atomic<bool> busy_{false, "spin lock"};
  bool held_ = false;
  std::list<rouse::Semaphore*> entering_;
  std::list<rouse::Semaphore*> waiting_;
};

/// A semaphore's contract: never more than `permits` inside, sometimes that many, and nobody stuck.
template <class Semaphore>
void check_semaphore() {
  const int permits = rouse::param("permits", 2, 1);
  const int threads = rouse::param("threads", 3, 1);
  Semaphore semaphore{permits};
  rouse::Atomic<int> inside{0, "inside"};
  const rouse::Invariant limited{"no more inside than permits", [&] { return inside <= permits; }};
  const rouse::Sometimes filled{"every permit is in use",
                                [&] { return inside == std::min(permits, threads); }};
  auto group = rouse::spawn_n("thread", threads, [&] {
    semaphore.acquire();
    ++inside;
    --inside;
    semaphore.release();
  });
}

/// A monitor's contract: one thread inside at a time, and no signal lost on a waiter.
template <class Monitor>
void check_monitor() {
  const int consumers = rouse::param("consumers", 2, 1);
  Monitor monitor;
  Occupancy occupancy;
  int items = 0;
  auto consuming = rouse::spawn_n("consumer", consumers, [&] {
    std::lock_guard inside{monitor};
    while (items == 0) monitor.wait();
    occupancy.visit();
    --items;
  });
  auto producer = rouse::spawn("producer", [&] {
    for (int i = 0; i < consumers; ++i) {
      std::lock_guard inside{monitor};
      occupancy.visit();
      ++items;
      monitor.signal();
    }
  });
}

/// One thread insists and the others give up after a while. Only one may be inside at a time.
template <class Acquire, class TryAcquire, class Release>
void check_timed_exclusion(Acquire acquire, TryAcquire try_acquire, Release release) {
  const int others = rouse::param("threads", 3, 2) - 1;
  Occupancy occupancy;
  rouse::Atomic<bool> gave_up{false, "gave up"};
  const rouse::Sometimes times_out{"a thread gives up", [&] { return gave_up.load(); }};
  auto patient = rouse::spawn("patient", [&] {
    acquire();
    occupancy.visit();
    release();
  });
  auto hasty = rouse::spawn_n("hasty", others, [&] {
    if (try_acquire(10ms)) {
      occupancy.visit();
      release();
    } else {
      gave_up = true;
    }
  });
}

}  // namespace

ROUSE_SCENARIO("semaphore-limit", "A semaphore admits at most n threads", .topic = topic,
               .lesson =
                   "A semaphore with n permits is a lock for n threads; with one it is a mutex. "
                   "The Sometimes makes sure that the limit is really reached.",
               .expect = {{"ok"}, {"ok", "--set permits=1"}}) {
  check_semaphore<rouse::Semaphore>();
}

ROUSE_SCENARIO("semaphore-from-monitor", "A semaphore is a count and a condition", .topic = topic,
               .lesson =
                   "The count is the memory that a condition lacks. With it, a release that comes "
                   "before its acquire is not lost.",
               .expect = {ALWAYS("ok")}) {
  check_semaphore<CountingSemaphore>();
}

ROUSE_SCENARIO("monitor-from-semaphores", "A monitor is an entry semaphore and one for each waiter",
               .topic = topic,
               .lesson =
                   "There is a gap between leaving the monitor and blocking, and it is harmless: "
                   "the waiter is already in the queue, and its private semaphore remembers a "
                   "signal that comes early.",
               .expect = {{"ok"}}) {
  check_monitor<SemaphoreMonitor>();
}

ROUSE_SCENARIO("monitor-from-spinlock", "A monitor is a spin lock and two queues", .topic = topic,
               .lesson =
                   "Threads spin only for the moment that it takes to edit a queue, and park for "
                   "any real wait. A signal just moves a thread from the condition's queue to the "
                   "lock's, which is mesa semantics in one line.",
               .expect = {{"ok"}}) {
  check_monitor<SpinlockMonitor>();
}

ROUSE_SCENARIO("monitor-mutex", "A mutex with a timed lock, as a monitor", .topic = topic,
               .lesson =
                   "A timed wait ends for either of two reasons, so try_lock looks at the flag "
                   "again and does not ask which it was.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  MonitorMutex mutex;
  check_timed_exclusion([&] { mutex.lock(); },
                        [&](auto timeout) { return mutex.try_lock(timeout); },
                        [&] { mutex.unlock(); });
}

ROUSE_SCENARIO("monitor-semaphore", "A semaphore with a timed acquire, as a monitor",
               .topic = topic,
               .lesson =
                   "The same shape as monitor-mutex, with a count for the flag. A thread that "
                   "gives up takes no unit and swallows no wakeup.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  MonitorSemaphore semaphore{1};
  check_timed_exclusion([&] { semaphore.acquire(); },
                        [&](auto timeout) { return semaphore.try_acquire(timeout); },
                        [&] { semaphore.release(); });
}

ROUSE_SCENARIO("atomic-increment", "A counter as a monitor", .topic = topic,
               .lesson =
                   "Inside a monitor, read, add and write are one step, so no two callers get the "
                   "same number. Unlike a hardware counter, this one can also be waited on.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  const int threads = rouse::param("threads", 2, 1);
  int value = 0;
  rouse::Monitor counter{"counter"};
  const auto increment_and_get = [&] {
    auto inside = counter.enter();
    return ++value;
  };
  const auto wait_until_exceeds = [&](int bound) {
    auto inside = counter.enter();
    counter.wait([&] { return value > bound; });
  };

  rouse::Linearizable<int> history;
  auto group = rouse::spawn_n("thread", threads, [&] {
    history.call("increment_and_get()", increment_and_get, [](int& model) { return ++model; });
  });
  wait_until_exceeds(threads - 1);
}

ROUSE_SCENARIO("compare-and-swap", "Compare-and-swap as a monitor", .topic = topic,
               .lesson =
                   "A caller reads, computes outside the monitor, and stores only if nothing has "
                   "changed. One caller's failure is always another's success, so the retries end "
                   "and no increment is lost.",
               .expect = {{"ok"}, {"ok", "--fairness weak"}}) {
  const int threads = rouse::param("threads", 3, 1);
  int value = 0;
  rouse::Monitor cell{"cell"};
  const auto get = [&] {
    auto inside = cell.enter();
    return value;
  };
  const auto compare_and_swap = [&](int expected, int next) {
    auto inside = cell.enter();
    if (value != expected) return false;
    value = next;
    return true;
  };

  auto group = rouse::spawn_n("thread", threads, [&] {
    for (int seen = get(); !compare_and_swap(seen, seen + 1);) seen = get();
  });
  group.join();
  rouse::check(get() == threads, "an increment was lost");
}
