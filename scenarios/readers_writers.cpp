#include <mutex>
#include <rouse/rouse.hpp>

#include "expectations.hpp"
#include "fifo_lock.hpp"

namespace {

constexpr const char* topic = "Readers, writers and starvation";

/// Readers and writers that use a lock, whose four methods are synchronized: they run with its
/// `lock` held. Each size can be changed with --set.
struct Clients {
  int readers = 2;
  int writers = 1;
  int rounds = 0;  // for ever
  int watch_readers = 1;
  int watch_writers = 1;

  template <class Lock>
  void use(Lock&& rw) {
    readers = rouse::param("readers", readers, 0);
    writers = rouse::param("writers", writers, 0);
    rounds = rouse::param("rounds", rounds, 0);
    watch_readers = rouse::param("watch_readers", watch_readers, 0, 1);
    watch_writers = rouse::param("watch_writers", watch_writers, 0, 1);
    int reading = 0;
    int writing = 0;
    const rouse::Watch shown_reading{"reading", reading};
    const rouse::Watch shown_writing{"writing", writing};

    auto reader_threads = rouse::spawn_n("reader", readers, [&] {
      repeat([&] {
        acquire(watch_readers, "start reading", [&] {
          std::lock_guard synchronized{rw.lock};
          rw.start_read();
          ++reading;
          rouse::check(writing == 0, "a reader is in with a writer");
        });
        std::lock_guard synchronized{rw.lock};
        --reading;
        rw.end_read();
      });
    });
    auto writer_threads = rouse::spawn_n("writer", writers, [&] {
      repeat([&] {
        acquire(watch_writers, "start writing", [&] {
          std::lock_guard synchronized{rw.lock};
          rw.start_write();
          rouse::check(++writing == 1 && reading == 0, "a writer is not alone");
        });
        std::lock_guard synchronized{rw.lock};
        --writing;
        rw.end_write();
      });
    });
  }

  template <class Round>
  void repeat(Round round) const {
    if (rounds == 0) rouse::forever(round);
    for (int i = 0; i < rounds; ++i) round();
  }

  template <class Start>
  static void acquire(bool is_watched, const char* text, Start start) {
    return is_watched ? rouse::eventually(text, start) : start();
  }
};

struct SimpleLock {
  int readers = 0;
  bool writer = false;
  rouse::Mutex lock{"lock"};
  rouse::Condition changed{lock, "changed"};

  void start_read() {
    while (writer) changed.wait();
    ++readers;
  }
  void end_read() {
    if (--readers == 0) changed.broadcast();
  }
  void start_write() {
    while (readers > 0 || writer) changed.wait();
    writer = true;
  }
  void end_write() {
    writer = false;
    changed.broadcast();
  }
};

/// `readers` stands for the acquires minus the releases, two counters that would grow for ever.
struct FairLock : SimpleLock {
  void start_write() {
    while (writer) changed.wait();
    writer = true;
    while (readers > 0) changed.wait();
  }
};

struct Controller {
  int nr = 0;
  int nw = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition ok_to_read{lock, "ok_to_read"};
  rouse::Condition ok_to_write{lock, "ok_to_write"};

  void start_read() {
    while (nw > 0) ok_to_read.wait();
    ++nr;
  }
  void end_read() {
    if (--nr == 0) ok_to_write.signal();
  }
  void start_write() {
    while (nr > 0 || nw > 0) ok_to_write.wait();
    ++nw;
  }
  void end_write() {
    --nw;
    ok_to_write.signal();
    ok_to_read.broadcast();
  }
};

struct CountedController : Controller {
  int delayed_readers = 0;
  int delayed_writers = 0;

  void start_read() {
    if (nw > 0 || delayed_writers > 0) {
      ++delayed_readers;
      do {
        ok_to_read.wait();
      } while (nw > 0);
      --delayed_readers;
    }
    ++nr;
  }
  void start_write() {
    if (nr > 0 || nw > 0 || delayed_readers > 0) {
      ++delayed_writers;
      do {
        ok_to_write.wait();
      } while (nr > 0 || nw > 0);
      --delayed_writers;
    }
    ++nw;
  }
  void end_write() {
    --nw;
    if (delayed_readers > 0) {
      ok_to_read.broadcast();
    } else {
      ok_to_write.signal();
    }
  }
};

/// Checks the counted controller's promise: no reader overtakes a waiting writer.
struct NoOvertaking : CountedController {
  int writes = 0;

  void start_read() {
    const int must_follow = delayed_writers > 0 ? writes + 1 : 0;
    CountedController::start_read();
    rouse::check(writes >= must_follow, "overtook a writer that was waiting when it arrived");
  }
  void end_write() {
    ++writes;
    CountedController::end_write();
  }
};

struct MonitorLock {
  bool prefers_writers;
  int readers = 0;
  int writers = 0;
  int write_requests = 0;
  rouse::Monitor lock{"lock"};

  void start_read() {
    lock.wait([&] { return writers + write_requests == 0; });
    ++readers;
  }
  void end_read() { --readers; }
  void start_write() {
    if (prefers_writers) ++write_requests;
    lock.wait([&] { return writers + readers == 0; });
    if (prefers_writers) --write_requests;
    ++writers;
  }
  void end_write() { --writers; }
};

enum class Saving { none, one_reader, one_writer };

struct TwoConditions {
  Saving saving;
  int readers = 0;
  bool writer = false;
  rouse::Mutex lock{"lock"};
  rouse::Condition no_writers{lock, "no_writers", [this] { return !writer; }};
  rouse::Condition no_readers_writers{lock, "no_readers_writers",
                                      [this] { return readers == 0 && !writer; }};

  void start_read() {
    while (writer) no_writers.wait();
    ++readers;
  }
  void end_read() {
    --readers;
    if (saving == Saving::one_writer) {
      if (readers == 0) no_readers_writers.signal();
    } else {
      no_readers_writers.broadcast();
    }
  }
  void start_write() {
    while (readers > 0 || writer) no_readers_writers.wait();
    writer = true;
  }
  void end_write() {
    writer = false;
    if (saving == Saving::one_reader) {
      no_writers.signal();
    } else {
      no_writers.broadcast();
    }
    if (saving == Saving::one_writer) {
      no_readers_writers.signal();
    } else {
      no_readers_writers.broadcast();
    }
  }
};

}  // namespace

ROUSE_SCENARIO("writer-starvation", "Overlapping readers keep a writer out for ever",
               .topic = topic,
               .lesson =
                   "The writer waits for the number of readers to reach zero. Two readers that "
                   "take turns, each coming back before the other leaves, never let that happen. "
                   "No scheduler can help, because the writer is never able to run.",
               .fix = "writer-starvation-fixed",
               .expect = {{"starvation"}, {"starvation", "--semantics hoare"}}) {
  Clients{.watch_readers = 0}.use(SimpleLock{});
}

ROUSE_SCENARIO("writer-starvation-fixed",
               "The writer shuts the door, then waits for the room to empty", .topic = topic,
               .lesson =
                   "The writer raises its flag before it waits. New readers stop at the flag, "
                   "those inside leave, and the writer gets in. rw-fair shows who pays for that.",
               .expect = {{"ok"}, {"ok", "--semantics hoare"}}) {
  Clients{.watch_readers = 0}.use(FairLock{});
}

ROUSE_SCENARIO("rw-simple", "One condition, and no preference", .topic = topic,
               .lesson =
                   "Whoever finds the way clear goes in. Readers can overlap to keep a writer out, "
                   "and a writer can leave and come back before a woken reader has run.",
               .fix = "rw-fifo",
               .expect = {{"starvation"},
                          STARVES_WITH_FIFO_ENTRY(writer, both, both),
                          STARVES_WITH_ANY_ENTRY(both, both, both)}) {
  Clients{}.use(SimpleLock{});
}

ROUSE_SCENARIO("rw-fair", "A writer claims the lock before the readers have left", .topic = topic,
               .lesson =
                   "Readers can no longer starve a writer, but the lock is fair in name only: a "
                   "writer can claim it again before a woken reader has run, and two writers can "
                   "pass it back and forth.",
               .fix = "rw-fifo",
               .expect = {{"starvation"},
                          STARVES_WITH_FIFO_ENTRY(none, reader, reader),
                          STARVES_WITH_ANY_ENTRY(reader, both, both)}) {
  Clients{}.use(FairLock{});
}

ROUSE_SCENARIO("rw-controller", "A condition for readers and one for writers", .topic = topic,
               .lesson =
                   "Two conditions wake fewer threads for nothing. They change nothing about who "
                   "may go next, so the same threads starve as under rw-simple.",
               .fix = "rw-fifo",
               .expect = {{"starvation"},
                          STARVES_WITH_FIFO_ENTRY(writer, both, both),
                          STARVES_WITH_ANY_ENTRY(both, both, both)}) {
  Clients{}.use(Controller{});
}

ROUSE_SCENARIO("rw-counted", "Count the delayed threads, and let the two sides alternate",
               .topic = topic,
               .lesson =
                   "Newcomers queue behind delayed threads of the other kind. But a signal is not "
                   "a reservation under mesa: a thread that comes straight back can take the "
                   "turn that was meant for the one just woken.",
               .fix = "rw-fifo",
               .expect = {{"starvation"},
                          STARVES_WITH_FIFO_ENTRY(none, writer, writer),
                          STARVES_WITH_ANY_ENTRY(reader, writer, both)}) {
  Clients{}.use(CountedController{});
}

ROUSE_SCENARIO("rw-counted-overtake", "A spurious wakeup lets a reader jump the queue",
               .topic = topic,
               .lesson =
                   "A reader waits because a writer is delayed, but when it wakes it asks only "
                   "whether one is writing. A spurious wakeup gets it past the writer. Exclusion "
                   "survives; the order does not.",
               .fix = "rw-fifo", .expect = {SAFETY("ok", "assertion", "ok", "assertion")}) {
  Clients{.rounds = 1}.use(NoOvertaking{});
}

ROUSE_SCENARIO("rw-fifo", "Strict order of arrival", .topic = topic,
               .lesson =
                   "The lock keeps its own line, and a thread goes only from the head of it. "
                   "Nobody starves, whatever the mutex and the conditions do. The price is many "
                   "wakeups that lead nowhere.",
               .expect = {{"ok"},
                          STARVES_WITH_FIFO_ENTRY(none, none, none),
                          STARVES_WITH_ANY_ENTRY(none, none, none)}) {
  Clients{}.use(FifoLock{});
}

ROUSE_SCENARIO("rw-plain", "The simple lock, with automatic signals", .topic = topic,
               .lesson =
                   "Automatic signals rule out lost wakeups and nothing more. A waiter whose "
                   "predicate is false each time that it looks still waits for ever.",
               .fix = "rw-fifo",
               .expect = {{"starvation"},
                          STARVES_WITH_FIFO_ENTRY(writer, both, both),
                          STARVES_WITH_ANY_ENTRY(both, both, both)}) {
  Clients{}.use(MonitorLock{.prefers_writers = false});
}

ROUSE_SCENARIO("rw-writer-priority", "Readers stand back while any writer asks", .topic = topic,
               .lesson =
                   "Priority moves starvation to the other side: writers that keep asking shut the "
                   "readers out. Among writers there is still no order.",
               .fix = "rw-fifo",
               .expect = {{"starvation"},
                          STARVES_WITH_FIFO_ENTRY(none, reader, reader),
                          STARVES_WITH_ANY_ENTRY(reader, both, both)}) {
  Clients{}.use(MonitorLock{.prefers_writers = true});
}

ROUSE_SCENARIO("rw-two-conditions", "A condition for each predicate, and broadcasts throughout",
               .topic = topic,
               .lesson =
                   "Name each predicate, give it a condition, and broadcast wherever it may have "
                   "become true. That is safe by construction, and the place to start before "
                   "saving on wakeups. It promises nothing about starvation.",
               .fix = "rw-fifo",
               .expect = {{"starvation"},
                          {"ok", "--set rounds=1"},
                          STARVES_WITH_FIFO_ENTRY(writer, both, both),
                          STARVES_WITH_ANY_ENTRY(both, both, both)}) {
  Clients{}.use(TwoConditions{Saving::none});
}

ROUSE_SCENARIO("rw-signal-one-reader", "A leaving writer wakes only one reader", .topic = topic,
               .lesson =
                   "A reader that goes in leaves the way open for the next, so one signal is not "
                   "enough. The second reader sleeps on with no writer in sight.",
               .fix = "rw-signal-one-writer", .expect = {ALWAYS("deadlock")}) {
  Clients{.rounds = 1}.use(TwoConditions{Saving::one_reader});
}

ROUSE_SCENARIO("rw-signal-one-writer", "Only one writer is woken, and only at zero readers",
               .topic = topic,
               .lesson =
                   "The first writer to go in makes the predicate false for the rest, so waking "
                   "more would be waste. This saving is safe, while the one for readers is not.",
               .expect = {ALWAYS("ok")}) {
  Clients{.writers = 2, .rounds = 1}.use(TwoConditions{Saving::one_writer});
}
