#include <chrono>
#include <functional>
#include <map>
#include <rouse/rouse.hpp>

#include "variants.hpp"

namespace {

using namespace std::chrono_literals;
using rouse::Duration;
using rouse::now;
using rouse::Time;

constexpr const char* topic = "Time";

template <class Value>
class DelayQueue {
 public:
  void enqueue(Value value, Duration timeout) {
    auto inside = monitor_.enter();
    entries_.emplace(now() + timeout, std::move(value));
  }

  Value dequeue() {
    auto inside = monitor_.enter();
    rouse::loop(rouse::when([&] { return entries_.empty(); }, [&] { monitor_.wait(); }),
                rouse::when([&] { return first_due() > now(); },
                            [&] { monitor_.wait_for(first_due() - now()); }));
    return pop();
  }

  /// The deadline is worked out afresh for each wait, since the head of the queue can change.
  Value dequeue_with_until() {
    auto inside = monitor_.enter();
    while (entries_.empty() || first_due() > now()) {
      monitor_.wait_until(entries_.empty() ? Time::max() : first_due());
    }
    return pop();
  }

  void cancel(const Value& value) {
    auto inside = monitor_.enter();
    std::erase_if(entries_, [&](const auto& entry) { return entry.second == value; });
  }

 private:
  [[nodiscard]] Time first_due() const { return entries_.begin()->first; }
  Value pop() { return std::move(entries_.extract(entries_.begin()).mapped()); }

  std::multimap<Time, Value> entries_;
  rouse::Monitor monitor_{"delay queue"};
};

/// An entry for later is queued first, and one for sooner once the consumer is asleep.
void check_delays(Duration (DelayQueue<Duration>::*dequeue)()) {
  const Duration soon = 1ms * rouse::param("soon_ms", 10, 0);
  const Duration late = soon + 1h;
  DelayQueue<Duration> queue;
  rouse::Atomic<bool> was_punctual{false, "punctual"};
  const rouse::Sometimes honoured{"the earlier entry comes out on time",
                                  [&] { return was_punctual.load(); }};

  queue.enqueue(late, late);
  auto consumer = rouse::spawn("consumer", [&] {
    for (int i = 0; i < 2; ++i) {
      const Duration delay = (queue.*dequeue)();
      const Duration elapsed = now().time_since_epoch();
      rouse::check(elapsed >= delay, "an entry came out early");
      if (elapsed == soon) was_punctual = true;
    }
  });
  consumer.await_asleep();
  queue.enqueue(soon, soon);
}

class DelayExecutor {
 public:
  void execute(std::function<void()> task, Duration timeout) {
    if (timeout == 0s) {
      task();
    } else {
      tasks_.enqueue(std::move(task), timeout);
    }
  }

 private:
  DelayQueue<std::function<void()>> tasks_;
  rouse::Thread worker_ =
      rouse::spawn_daemon("worker", [this] { rouse::forever([&] { tasks_.dequeue()(); }); });
};

enum class Expire { regardless, if_latest };

class ExpireMap {
 public:
  bool contains(int key) {
    auto inside = monitor_.enter();
    return tickets_.contains(key);
  }
  void put(int key) {
    auto inside = monitor_.enter();
    tickets_.try_emplace(key, 0);
  }

  /// Replaces any earlier expiry of the key. Returns whether the key was there.
  bool remove_after(int key, Duration timeout) {
    auto inside = monitor_.enter();
    const auto entry = tickets_.find(key);
    if (entry == tickets_.end()) return false;
    expiries_.cancel({key, entry->second});
    entry->second = ++last_ticket_;
    expiries_.enqueue({key, entry->second}, timeout);
    return true;
  }

 private:
  struct Expiry {
    int key;
    int ticket;
    bool operator==(const Expiry&) const = default;
  };

  void expire(Expiry expiry) {
    auto inside = monitor_.enter();
    const auto entry = tickets_.find(expiry.key);
    if (entry == tickets_.end()) return;
    if (variant::is(Expire::if_latest)) {
      if (entry->second != expiry.ticket) return;
    }
    expiries_.cancel({expiry.key, entry->second});
    tickets_.erase(entry);
  }

  int last_ticket_ = 0;
  std::map<int, int> tickets_;
  DelayQueue<Expiry> expiries_;
  rouse::Monitor monitor_{"map"};
  rouse::Watch shown_{"key: ticket", tickets_};
  rouse::Thread worker_ = rouse::spawn_daemon(
      "worker", [this] { rouse::forever([&] { expire(expiries_.dequeue()); }); });
};

void renew_at_the_last_moment(ExpireMap& map) {
  constexpr int key = 1;
  const Duration lease = 1ms * rouse::param("lease_ms", 10, 1);
  map.put(key);
  map.remove_after(key, lease);
  rouse::sleep_for(lease);
  const Time renewed = now();
  if (!map.remove_after(key, lease)) return;
  rouse::check(map.contains(key) || now() >= renewed + lease,
               "a key that was just renewed is gone");
}

}  // namespace

ROUSE_SCENARIO("delay-queue", "Entries come out when they are due", .topic = topic,
               .lesson =
                   "The consumer has two reasons to wait, and after either wait both must be "
                   "checked again. Dijkstra's loop says exactly that. An enqueue wakes it, so a "
                   "new and earlier deadline replaces the one that it slept on.",
               .expect = {{"ok"}, {"ok", "--early-timeouts 0"}, {"ok", "--semantics hoare"}}) {
  check_delays(&DelayQueue<Duration>::dequeue);
}

ROUSE_SCENARIO("delay-queue-until", "The same queue with one wait-until", .topic = topic,
               .lesson =
                   "One wait will do, with no deadline while the queue is empty. It is right only "
                   "because the deadline is evaluated again after every wakeup.",
               .expect = {{"ok"}, {"ok", "--early-timeouts 0"}, {"ok", "--semantics hoare"}}) {
  check_delays(&DelayQueue<Duration>::dequeue_with_until);
}

ROUSE_SCENARIO("delay-executor", "A worker runs each task when it is due", .topic = topic,
               .lesson =
                   "A delay queue and one background thread make a timer service. Tasks run "
                   "outside the queue's monitor, so a slow one never blocks a submission.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  const int tasks = rouse::param("tasks", 3, 1);
  rouse::Semaphore finished{0, "finished"};
  DelayExecutor executor;
  for (int i = tasks - 1; i >= 0; --i) {
    const Time due = now() + i * 10ms;
    executor.execute(
        [&finished, due] {
          rouse::check(now() >= due, "a task ran early");
          finished.release();
        },
        i * 10ms);
  }
  for (int i = 0; i < tasks; ++i) finished.acquire();
}

ROUSE_SCENARIO("expire-map", "An old expiry removes a key that was just renewed", .topic = topic,
               .lesson =
                   "A renewal cancels the key's expiry in the queue, but the worker may have taken "
                   "it out already and be on its way to the map. Two monitors that are each "
                   "right do not make the pair of calls atomic.",
               .fix = "expire-map-fixed",
               .expect = {{"assertion"}, {"assertion", "--early-timeouts 0"}}) {
  ExpireMap map;
  renew_at_the_last_moment(map);
}

ROUSE_SCENARIO("expire-map-fixed", "An expiry counts only if it is still the key's latest",
               .topic = topic,
               .lesson =
                   "Each expiry carries a ticket, which the worker compares under the map's lock. "
                   "One that has been overtaken by a renewal does nothing.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  variant::pick(Expire::if_latest);
  ExpireMap map;
  renew_at_the_last_moment(map);
}
