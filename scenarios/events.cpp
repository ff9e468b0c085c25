#include <algorithm>
#include <mutex>
#include <rouse/rouse.hpp>

#include "expectations.hpp"
#include "monitor_mutex.hpp"
#include "variants.hpp"

namespace {

constexpr const char* topic = "Events and home-made condition variables";

enum class Reset { by_hand, by_each_waiter };
enum class Pulse { can_be_missed, is_counted };
enum class SignalAll { sets_the_count, only_raises_it };

class Event {
 public:
  void signal() {
    auto inside = monitor_.enter();
    signalled_ = true;
    if (variant::is(Pulse::is_counted)) ++signals_;
  }
  void wait() {
    auto inside = monitor_.enter();
    if (variant::is(Pulse::is_counted)) {
      const int seen = signals_;
      monitor_.wait([&] { return signalled_ || signals_ != seen; });
    } else {
      monitor_.wait([&] { return signalled_; });
    }
    if (variant::is(Reset::by_each_waiter)) signalled_ = false;
  }
  void reset() {
    auto inside = monitor_.enter();
    signalled_ = false;
  }

 private:
  bool signalled_ = false;
  int signals_ = 0;
  rouse::Monitor monitor_{"event"};
  rouse::Watch shown_{"signalled", signalled_};
};

class ConditionEvent {
 public:
  void signal() {
    auto inside = monitor_.enter();
    ++signalled_;
  }
  void signal_all() {
    auto inside = monitor_.enter();
    if (variant::is(SignalAll::sets_the_count)) signalled_ = pending_;
    if (variant::is(SignalAll::only_raises_it)) signalled_ = std::max(signalled_, pending_);
  }
  void wait() {
    auto inside = monitor_.enter();
    const int id = pending_++;
    monitor_.wait([&] { return signalled_ > id; });
  }
  int take_ticket() {
    auto inside = monitor_.enter();
    return pending_++;
  }
  void wait_for_ticket(int id) {
    auto inside = monitor_.enter();
    monitor_.wait([&] { return signalled_ > id; });
  }

 private:
  int signalled_ = 0;
  int pending_ = 0;
  rouse::Monitor monitor_{"event"};
  rouse::Watch shown_signalled_{"signalled", signalled_};
  rouse::Watch shown_pending_{"pending", pending_};
};

/// The signaller starts once every waiter is asleep, and sends one signal for each.
template <class AnyEvent>
void signal_each_waiter(AnyEvent& event) {
  const int count = rouse::param("waiters", 2, 1);
  auto waiters = rouse::spawn_n("waiter", count, [&] { event.wait(); });
  waiters.await_asleep();
  auto signaller = rouse::spawn("signaller", [&] {
    for (int i = 0; i < count; ++i) event.signal();
  });
}

enum class Ticket { after_unlock, before_unlock };

struct ConditionVar {
  MonitorMutex mutex{};
  ConditionEvent event{};

  void await() {
    if (variant::is(Ticket::after_unlock)) {
      mutex.unlock();
      event.wait();
    } else {
      const int id = event.take_ticket();
      mutex.unlock();
      event.wait_for_ticket(id);
    }
    mutex.lock();
  }
  void notify() { event.signal(); }
  void notify_all() { event.signal_all(); }
};

void produce_and_consume() {
  ConditionVar condition;
  bool ready = false;
  auto consumer = rouse::spawn("consumer", [&] {
    std::lock_guard guard{condition.mutex};
    while (!ready) condition.await();
  });
  auto producer = rouse::spawn("producer", [&] {
    std::lock_guard guard{condition.mutex};
    ready = true;
    condition.notify_all();
  });
}

void ping_then_pong() {
  ConditionVar condition;
  bool pinged = false;
  bool ponged = false;
  auto pong = rouse::spawn("pong", [&] {
    std::lock_guard guard{condition.mutex};
    while (!pinged) condition.await();
    ponged = true;
    condition.notify();
  });
  auto ping = rouse::spawn("ping", [&] {
    std::lock_guard guard{condition.mutex};
    pinged = true;
    condition.notify();
    while (!ponged) condition.await();
  });
}

}  // namespace

ROUSE_SCENARIO("event", "A flag that stays up until it is reset", .topic = topic,
               .lesson =
                   "Unlike a condition, an event remembers. It makes no difference whether the "
                   "waiter comes before the signal or after it.",
               .expect = {ALWAYS("ok")}) {
  Event event;
  auto waiters = rouse::spawn_n("waiter", rouse::param("waiters", 1, 1), [&] { event.wait(); });
  auto signaller = rouse::spawn("signaller", [&] { event.signal(); });
}

ROUSE_SCENARIO("event-pulse", "Signal, then reset at once", .topic = topic,
               .lesson =
                   "The waiter is asleep before the pulse, and misses it all the same: by the time "
                   "that it has the lock again, the flag is down. Even hoare fails if the waiter "
                   "happens to be up for a spurious look at that moment.",
               .fix = "condition-event",
               .expect = {SAFETY("deadlock", "deadlock", "ok", "deadlock")}) {
  variant::mended_by(Pulse::is_counted);
  Event event;
  auto waiters = rouse::spawn_n("waiter", rouse::param("waiters", 1, 1), [&] { event.wait(); });
  waiters.await_asleep();
  auto signaller = rouse::spawn("signaller", [&] {
    event.signal();
    event.reset();
  });
}

ROUSE_SCENARIO("auto-event", "Two signals merge into one", .topic = topic,
               .lesson =
                   "A boolean cannot count. If the second signal comes before a waiter has taken "
                   "the first, it sets a flag that is already set, and one waiter is left over.",
               .fix = "condition-event",
               .expect = {SAFETY("deadlock", "deadlock", "ok", "deadlock")}) {
  variant::pick(Reset::by_each_waiter);
  Event event;
  signal_each_waiter(event);
}

ROUSE_SCENARIO("condition-event", "Signals are counted, and waiters take tickets", .topic = topic,
               .lesson =
                   "Each signal releases one more ticket, and nothing takes that back. A waiter "
                   "may look as late as it likes.",
               .expect = {ALWAYS("ok")}) {
  ConditionEvent event;
  signal_each_waiter(event);
}

ROUSE_SCENARIO("condition-event-erased", "signal_all erases a signal that was saved up",
               .topic = topic,
               .lesson =
                   "A signal with no waiter is kept for the next one. signal_all sets the count to "
                   "the tickets given out, which can be lower, so waking everybody wakes fewer "
                   "than doing nothing would.",
               .fix = "condition-event", .expect = {ALWAYS("deadlock")}) {
  variant::mended_by(SignalAll::only_raises_it);
  ConditionEvent event;
  auto waiter = rouse::spawn("waiter", [&] { event.wait(); });
  auto signaller = rouse::spawn("signaller", [&] {
    event.signal();
    event.signal_all();
  });
}

ROUSE_SCENARIO("condvar-gap", "A gap between the unlock and the wait", .topic = topic,
               .lesson =
                   "A condition variable must release the mutex and join the waiters in one step. "
                   "This one takes two, and a notify_all that falls between them finds nobody.",
               .fix = "condvar-fixed", .expect = {ALWAYS("deadlock")}) {
  variant::mended_by(Ticket::before_unlock);
  produce_and_consume();
}

ROUSE_SCENARIO("condvar-gap-handshake", "The notifier takes its own notification", .topic = topic,
               .lesson =
                   "notify is saved up, so it seems to survive the gap. But it goes to whoever "
                   "takes the next ticket, and that can be the notifier as it turns to wait.",
               .fix = "condvar-fixed", .expect = {ALWAYS("deadlock")}) {
  variant::mended_by(Ticket::before_unlock);
  ping_then_pong();
}

ROUSE_SCENARIO("condvar-fixed", "The ticket is taken before the unlock", .topic = topic,
               .lesson =
                   "While the waiter holds the mutex nobody can change what it waits for. A ticket "
                   "taken then is in place for every notification that matters. Both workloads "
                   "run here, one after the other.",
               .expect = {ALWAYS("ok")}) {
  variant::pick(Ticket::before_unlock);
  produce_and_consume();
  ping_then_pong();
}
