#include <mutex>
#include <rouse/rouse.hpp>

#include "expectations.hpp"
#include "fifo_lock.hpp"
#include "room.hpp"
#include "variants.hpp"

namespace {

constexpr const char* topic = "Readers, writers and starvation";

/// Readers and writers that use a lock. Each size can be changed with --set.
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
    auto reader_threads = rouse::spawn_n("reader", readers, [&] {
      repeat([&] {
        acquire(watch_readers, "start reading", [&] { rw.start_read(); });
        rw.end_read();
      });
    });
    auto writer_threads = rouse::spawn_n("writer", writers, [&] {
      repeat([&] {
        acquire(watch_writers, "start writing", [&] { rw.start_write(); });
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

enum class Claim { when_empty, before_waiting };

struct SimpleLock {
  int readers = 0;
  bool writer = false;
  rouse::Mutex lock{"lock"};
  rouse::Condition changed{lock, "changed"};
  Room room;

  void start_read() {
    std::lock_guard inside{lock};
    while (writer) changed.wait();
    ++readers;
    room.reader_enters();
  }
  void end_read() {
    std::lock_guard inside{lock};
    room.reader_leaves();
    if (--readers == 0) changed.broadcast();
  }
  void start_write() {
    std::lock_guard inside{lock};
    if (variant::is(Claim::when_empty)) {
      while (readers > 0 || writer) changed.wait();
      writer = true;
    } else {
      while (writer) changed.wait();
      writer = true;
      while (readers > 0) changed.wait();
    }
    room.writer_enters();
  }
  void end_write() {
    std::lock_guard inside{lock};
    room.writer_leaves();
    writer = false;
    changed.broadcast();
  }
};

struct Controller {
  int nr = 0;
  int nw = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition ok_to_read{lock, "ok_to_read"};
  rouse::Condition ok_to_write{lock, "ok_to_write"};
  Room room;

  void start_read() {
    std::lock_guard inside{lock};
    while (nw > 0) ok_to_read.wait();
    ++nr;
    room.reader_enters();
  }
  void end_read() {
    std::lock_guard inside{lock};
    room.reader_leaves();
    if (--nr == 0) ok_to_write.signal();
  }
  void start_write() {
    std::lock_guard inside{lock};
    while (nr > 0 || nw > 0) ok_to_write.wait();
    ++nw;
    room.writer_enters();
  }
  void end_write() {
    std::lock_guard inside{lock};
    room.writer_leaves();
    --nw;
    ok_to_write.signal();
    ok_to_read.broadcast();
  }
};

/// The promise is that no reader overtakes a waiting writer.
enum class Promise { unchecked, checked };
enum class Recheck { nobody_writes, somebody_has_written };

struct CountedController {
  int nr = 0;
  int nw = 0;
  int delayed_readers = 0;
  int delayed_writers = 0;
  int writes = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition ok_to_read{lock, "ok_to_read"};
  rouse::Condition ok_to_write{lock, "ok_to_write"};
  Room room;

  void start_read() {
    std::lock_guard inside{lock};
    if (variant::is(Promise::checked)) {
      const int must_follow = delayed_writers > 0 ? writes + 1 : 0;
      await_turn_to_read();
      rouse::check(writes >= must_follow, "overtook a writer that was waiting when it arrived");
    } else {
      await_turn_to_read();
    }
    ++nr;
    room.reader_enters();
  }
  void await_turn_to_read() {
    if (nw == 0 && delayed_writers == 0) return;
    ++delayed_readers;
    if (variant::is(Recheck::nobody_writes)) {
      do {
        ok_to_read.wait();
      } while (nw > 0);
    } else {
      const int seen = writes;
      do {
        ok_to_read.wait();
      } while (nw > 0 || writes == seen);
    }
    --delayed_readers;
  }
  void end_read() {
    std::lock_guard inside{lock};
    room.reader_leaves();
    if (--nr == 0) ok_to_write.signal();
  }
  void start_write() {
    std::lock_guard inside{lock};
    if (nr > 0 || nw > 0 || delayed_readers > 0) {
      ++delayed_writers;
      do {
        ok_to_write.wait();
      } while (nr > 0 || nw > 0);
      --delayed_writers;
    }
    ++nw;
    room.writer_enters();
  }
  void end_write() {
    std::lock_guard inside{lock};
    room.writer_leaves();
    if (variant::is(Promise::checked)) ++writes;
    --nw;
    if (delayed_readers > 0) {
      ok_to_read.broadcast();
    } else {
      ok_to_write.signal();
    }
  }
};

enum class Priority { none, writers };

struct MonitorLock {
  int readers = 0;
  int writers = 0;
  int write_requests = 0;
  rouse::Monitor lock{"lock"};
  Room room;

  void start_read() {
    std::lock_guard inside{lock};
    if (variant::is(Priority::writers)) {
      lock.wait([&] { return writers + write_requests == 0; });
    } else {
      lock.wait([&] { return writers == 0; });
    }
    ++readers;
    room.reader_enters();
  }
  void end_read() {
    std::lock_guard inside{lock};
    room.reader_leaves();
    --readers;
  }
  void start_write() {
    std::lock_guard inside{lock};
    if (variant::is(Priority::writers)) ++write_requests;
    lock.wait([&] { return writers + readers == 0; });
    if (variant::is(Priority::writers)) --write_requests;
    ++writers;
    room.writer_enters();
  }
  void end_write() {
    std::lock_guard inside{lock};
    room.writer_leaves();
    --writers;
  }
};

enum class Saving { none, one_reader, one_writer };

struct TwoConditions {
  int readers = 0;
  bool writer = false;
  rouse::Mutex lock{"lock"};
  rouse::Condition no_writers{lock, "no_writers", [this] { return !writer; }};
  rouse::Condition no_readers_writers{lock, "no_readers_writers",
                                      [this] { return readers == 0 && !writer; }};
  Room room;

  void start_read() {
    std::lock_guard inside{lock};
    while (writer) no_writers.wait();
    ++readers;
    room.reader_enters();
  }
  void end_read() {
    std::lock_guard inside{lock};
    room.reader_leaves();
    --readers;
    if (variant::is(Saving::one_writer)) {
      if (readers == 0) no_readers_writers.signal();
    } else {
      no_readers_writers.broadcast();
    }
  }
  void start_write() {
    std::lock_guard inside{lock};
    while (readers > 0 || writer) no_readers_writers.wait();
    writer = true;
    room.writer_enters();
  }
  void end_write() {
    std::lock_guard inside{lock};
    room.writer_leaves();
    writer = false;
    if (variant::is(Saving::one_reader)) {
      no_writers.signal();
    } else {
      no_writers.broadcast();
    }
    if (variant::is(Saving::one_writer)) {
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
                   "those inside leave, and the writer gets in. That holds for any number of "
                   "readers, but for one writer only: of two, one can always get to the flag "
                   "first. rw-fair shows who else pays, and rw-fifo starves nobody.",
               .expect = {{"ok"},
                          {"ok", "--semantics hoare"},
                          {"ok", "--set readers=4"},
                          {"starvation", "--set writers=2"},
                          {"starvation", "--set watch_readers=1"}}) {
  variant::pick(Claim::before_waiting);
  Clients{.watch_readers = 0}.use(SimpleLock{});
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
  variant::pick(Claim::before_waiting);
  Clients{}.use(SimpleLock{});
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
  variant::pick(Promise::checked);
  variant::mended_by(Recheck::somebody_has_written);
  Clients{.rounds = 1}.use(CountedController{});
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
  Clients{}.use(MonitorLock{});
}

ROUSE_SCENARIO("rw-writer-priority", "Readers stand back while any writer asks", .topic = topic,
               .lesson =
                   "Priority moves starvation to the other side: writers that keep asking shut the "
                   "readers out. Among writers there is still no order.",
               .fix = "rw-fifo",
               .expect = {{"starvation"},
                          STARVES_WITH_FIFO_ENTRY(none, reader, reader),
                          STARVES_WITH_ANY_ENTRY(reader, both, both)}) {
  variant::pick(Priority::writers);
  Clients{}.use(MonitorLock{});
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
  variant::pick(Saving::none);
  Clients{}.use(TwoConditions{});
}

ROUSE_SCENARIO("rw-signal-one-reader", "A leaving writer wakes only one reader", .topic = topic,
               .lesson =
                   "A reader that goes in leaves the way open for the next, so one signal is not "
                   "enough. The second reader sleeps on with no writer in sight.",
               .fix = "rw-signal-one-writer", .expect = {ALWAYS("deadlock")}) {
  variant::pick(Saving::one_reader);
  variant::mended_by(Saving::none);
  Clients{.rounds = 1}.use(TwoConditions{});
}

ROUSE_SCENARIO("rw-signal-one-writer", "Only one writer is woken, and only at zero readers",
               .topic = topic,
               .lesson =
                   "The first writer to go in makes the predicate false for the rest, so waking "
                   "more would be waste. This saving is safe, while the one for readers is not.",
               .expect = {ALWAYS("ok")}) {
  variant::pick(Saving::one_writer);
  Clients{.writers = 2, .rounds = 1}.use(TwoConditions{});
}
