#include <map>
#include <mutex>
#include <rouse/rouse.hpp>
#include <vector>

#include "expectations.hpp"
#include "variants.hpp"

namespace {

constexpr const char* topic = "Barriers";

/// Threads meet at the barrier, round after round. `await` is synchronized: it runs with `lock`
/// held.
template <class Lock, class Await>
void meet(int threads, int rounds, Lock& lock, Await await) {
  std::vector<int> arrivals(rounds);
  auto group = rouse::spawn_n("thread", threads, [&] {
    for (int& arrived : arrivals) {
      std::lock_guard synchronized{lock};
      ++arrived;
      await();
      rouse::check(arrived == threads, "left the barrier before everybody had arrived");
    }
  });
}

enum class Wakeup { trusted, rechecked };

struct CountingBarrier {
  const int n = rouse::param("threads", 2, 1);
  const int rounds = rouse::param("rounds", 1, 1);
  int arrived = 0;
  rouse::Mutex lock{"lock"};
  rouse::Condition released{lock, "released"};
  rouse::Watch shown{"arrived", arrived};

  void await() {
    ++arrived;
    if (arrived < n) {
      if (variant::is(Wakeup::trusted)) released.wait();
      if (variant::is(Wakeup::rechecked)) {
        while (arrived < n) released.wait();
      }
    } else {
      released.broadcast();
      arrived = 0;
    }
  }
};

enum class Attempt { rereads_turn, keeps_own_turn, also_cleans_up };

struct CyclicBarrier {
  const int n = rouse::param("threads", 2, 1);
  const int rounds = rouse::param("rounds", 1, 1);
  int arrived = 0;
  int turn = 0;
  /// For each turn, 0 until it is complete, and then how many waiters it released.
  std::map<int, int> flag{{0, 0}};
  rouse::Mutex lock{"lock"};
  rouse::Condition released{lock, "released"};
  rouse::Watch shown_arrived{"arrived", arrived};
  rouse::Watch shown_turn{"turn", turn};
  rouse::Watch shown_flag{"flag", flag};

  void await() {
    ++arrived;
    if (arrived < n) {
      if (variant::is(Attempt::rereads_turn)) {
        while (flag.at(turn) == 0) released.wait();
      } else {
        const int my_turn = turn;
        while (flag.at(my_turn) == 0) released.wait();
        if (variant::is(Attempt::also_cleans_up)) {
          if (--flag.at(my_turn) == 0) flag.erase(my_turn);
        }
      }
    } else {
      flag[turn] = n - 1;
      ++turn;
      flag[turn] = 0;
      released.broadcast();
      arrived = 0;
    }
  }
};

enum class Target { first_round, after_increment, before_increment };

struct MonitorBarrier {
  const int n = rouse::param("threads", 2, 1);
  const int rounds = rouse::param("rounds", 1, 1);
  int arrivals = 0;
  rouse::Monitor monitor{"barrier"};
  rouse::Watch shown{"arrivals", arrivals};

  void await() {
    if (variant::is(Target::first_round)) {
      ++arrivals;
      monitor.wait([&] { return arrivals >= n; });
    } else if (variant::is(Target::after_increment)) {
      ++arrivals;
      const int target = arrivals - arrivals % n + n;
      monitor.wait([&] { return arrivals >= target; });
    } else {
      const int target = arrivals - arrivals % n + n;
      ++arrivals;
      monitor.wait([&] { return arrivals >= target; });
    }
  }
};

}  // namespace

ROUSE_SCENARIO("barrier-if", "Wait once, and trust the wakeup", .topic = topic,
               .lesson =
                   "The last thread to arrive wakes the others, and nobody else ever signals. So "
                   "the only way through too early is a wakeup that nobody sent, and Java, "
                   "POSIX and C++ all allow one.",
               .fix = "barrier-final", .expect = {SAFETY("ok", "assertion", "ok", "assertion")}) {
  variant::pick(Wakeup::trusted);
  CountingBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.lock, [&] { barrier.await(); });
}

ROUSE_SCENARIO("barrier-reset-count", "Recheck a count that has already been reset", .topic = topic,
               .lesson =
                   "Putting the wait in a loop is not enough if the loop asks the wrong question. "
                   "Under mesa the last thread resets the count before any waiter runs, so they "
                   "all go back to sleep.",
               .fix = "barrier-own-turn",
               .expect = {SAFETY("deadlock", "deadlock", "ok", "deadlock")}) {
  variant::pick(Wakeup::rechecked);
  CountingBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.lock, [&] { barrier.await(); });
}

ROUSE_SCENARIO("barrier-turn-reuse", "The waiter reads the turn again when it wakes",
               .topic = topic,
               .lesson =
                   "Each round has a flag of its own, but the waiter looks it up by the shared "
                   "turn, which has moved on by the time it wakes. It reads the next round's "
                   "flag and waits for a round that nobody will play.",
               .fix = "barrier-own-turn", .expect = {ALWAYS("deadlock")}) {
  variant::pick(Attempt::rereads_turn);
  CyclicBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.lock, [&] { barrier.await(); });
}

ROUSE_SCENARIO("barrier-own-turn", "The waiter remembers its own turn", .topic = topic,
               .lesson =
                   "A local copy of the turn ties each waiter to the round in which it arrived. "
                   "As a barrier this is right; barrier-leak shows what it costs.",
               .expect = {ALWAYS("ok"), {"ok", "--set threads=3 --set rounds=2"}}) {
  variant::pick(Attempt::keeps_own_turn);
  CyclicBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.lock, [&] { barrier.await(); });
}

ROUSE_SCENARIO("barrier-leak", "The flags of past turns stay for ever", .topic = topic,
               .lesson =
                   "Nobody removes a finished round from the map, so a long-lived barrier grows "
                   "without bound. The check asks that only the coming round's entry is left.",
               .fix = "barrier-final", .expect = {ALWAYS("assertion")}) {
  variant::pick(Attempt::keeps_own_turn);
  CyclicBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.lock, [&] { barrier.await(); });
  rouse::check(barrier.flag.size() == 1, "a finished turn is still in the map");
}

ROUSE_SCENARIO("barrier-final", "The last waiter to leave removes the flag", .topic = topic,
               .lesson =
                   "The flag counts the waiters that have yet to leave, and the last one tidies "
                   "up. One corner remains: a barrier for a single thread has no waiter to do it.",
               .expect = {ALWAYS("ok"),
                          {"ok", "--set threads=3 --set rounds=2"},
                          {"assertion", "--set threads=1"}}) {
  variant::pick(Attempt::also_cleans_up);
  CyclicBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.lock, [&] { barrier.await(); });
  rouse::check(barrier.flag.size() == 1, "a finished turn is still in the map");
}

ROUSE_SCENARIO("barrier-manual", "A barrier for one use", .topic = topic,
               .lesson =
                   "The count only grows, so once the barrier opens it stays open and no waiter "
                   "can miss that. For the same reason it stops nobody in a second round.",
               .expect = {ALWAYS("ok"), {"assertion", "--set rounds=2"}}) {
  variant::pick(Target::first_round);
  MonitorBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.monitor, [&] { barrier.await(); });
}

ROUSE_SCENARIO(
    "barrier-auto", "The last thread aims at the next round", .topic = topic,
    .lesson =
        "Each thread rounds the count up to find the end of its round, but does so after "
        "counting itself. For the last one the count is already a multiple, so it "
        "aims a whole round too far, and sleeps without waking anybody.",
    .fix = "barrier-auto-fixed", .expect = {ALWAYS("deadlock")}) {
  variant::pick(Target::after_increment);
  MonitorBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.monitor, [&] { barrier.await(); });
}

ROUSE_SCENARIO("barrier-auto-fixed", "The target is computed before the increment", .topic = topic,
               .lesson =
                   "Counting from the arrivals before its own gives every thread of a round the "
                   "same target. The count never resets, so the barrier can be reused at once.",
               .expect = {ALWAYS("ok"), {"ok", "--set threads=3 --set rounds=2"}}) {
  variant::pick(Target::before_increment);
  MonitorBarrier barrier;
  meet(barrier.n, barrier.rounds, barrier.monitor, [&] { barrier.await(); });
}
