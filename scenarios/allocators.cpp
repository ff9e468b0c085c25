#include <list>
#include <mutex>
#include <rouse/rouse.hpp>

#include "expectations.hpp"
#include "variants.hpp"

namespace {

constexpr const char* topic = "Resource allocation";

/// Passes the condition: a released unit goes straight to a waiter, and never counts as available.
class PassingAllocator {
 public:
  explicit PassingAllocator(int units) : available_(units), units_(units) {}

  void acquire() {
    std::lock_guard inside{lock_};
    if (available_ == 0) {
      free_.wait();
    } else {
      --available_;
    }
    rouse::check(units_ > 0, "took a unit that was not there");
    --units_;
  }

  void release() {
    std::lock_guard inside{lock_};
    ++units_;
    if (free_.empty()) {
      ++available_;
    } else {
      free_.signal();
    }
  }

 private:
  int available_;
  int units_;
  rouse::Mutex lock_{"lock"};
  rouse::Condition free_{lock_, "free"};
  rouse::Watch shown_available_{"available", available_};
  rouse::Watch shown_units_{"units", units_};
};

enum class Notify { all, one };
enum class Serve { whoever_fits, in_turn };
enum class Gather { one_by_one, at_once };

class Allocator {
 public:
  explicit Allocator(int units) : units_(units) {}

  void allocate(int count) {
    std::lock_guard inside{lock_};
    if (variant::is(Serve::in_turn)) {
      const int me = rouse::this_thread();
      line_.push_back(me);
      while (line_.front() != me || units_ < count) returned_.wait();
      line_.pop_front();
      units_ -= count;
      returned_.broadcast();
    } else {
      while (units_ < count) returned_.wait();
      units_ -= count;
    }
  }

  void release(int count) {
    std::lock_guard inside{lock_};
    units_ += count;
    if (variant::is(Notify::one)) returned_.signal();
    if (variant::is(Notify::all)) returned_.broadcast();
  }

 private:
  std::list<int> line_;
  int units_;
  rouse::Mutex lock_{"lock"};
  rouse::Condition returned_{lock_, "returned"};
  rouse::Watch shown_{"units", units_};
  rouse::Invariant never_overdrawn_{"a unit is there when taken", [this] { return units_ >= 0; }};
};

void return_several_at_once() {
  const int units = rouse::param("units", 2, 1);
  Allocator allocator{0};
  auto takers = rouse::spawn_n("taker", units, [&] { allocator.allocate(1); });
  auto owner = rouse::spawn("owner", [&] { allocator.release(units); });
}

}  // namespace

ROUSE_SCENARIO("allocator-pass-condition", "A released unit is passed straight to a waiter",
               .topic = topic,
               .lesson =
                   "Because a passed unit never shows as available, no newcomer can steal it, and "
                   "the if is safe even under mesa. The trick takes every wakeup for a gift, "
                   "though, so it cannot survive a spurious one.",
               .fix = "allocator-single",
               .expect = {SAFETY("ok", "assertion", "ok", "assertion")}) {
  PassingAllocator allocator{rouse::param("units", 1, 1)};
  auto clients = rouse::spawn_n("client", rouse::param("threads", 2, 1), [&] {
    allocator.acquire();
    allocator.release();
  });
}

ROUSE_SCENARIO("allocator-single", "One unit at a time: while and signal", .topic = topic,
               .lesson =
                   "Every waiter wants the same thing, and one unit satisfies exactly one of them. "
                   "That is the case in which a signal is enough.",
               .expect = {ALWAYS("ok")}) {
  variant::pick(Notify::one);
  Allocator allocator{rouse::param("units", 1, 1)};
  auto clients = rouse::spawn_n("client", rouse::param("threads", 2, 1), [&] {
    allocator.allocate(1);
    allocator.release(1);
  });
}

ROUSE_SCENARIO("allocator-multi-signal", "Several units come back with one signal", .topic = topic,
               .lesson =
                   "One call now frees enough for two waiters and wakes only one. That one keeps "
                   "its unit and has no reason to signal, so the other sleeps beside a free unit.",
               .fix = "allocator-multi", .expect = {ALWAYS("deadlock")}) {
  variant::pick(Notify::one);
  return_several_at_once();
}

ROUSE_SCENARIO("allocator-multi", "Several units come back with a broadcast", .topic = topic,
               .lesson =
                   "The releaser cannot know whom its units will satisfy, so it lets every waiter "
                   "judge for itself.",
               .expect = {ALWAYS("ok")}) {
  return_several_at_once();
}

ROUSE_SCENARIO("allocator-one-at-a-time", "Clients gather their units one by one", .topic = topic,
               .lesson =
                   "The allocator is right and its clients are not. Each holds part of what it "
                   "needs while it waits for the rest. Ask for everything in one call.",
               .fix = "allocator-multi", .expect = {ALWAYS("deadlock")}) {
  variant::mended_by(Gather::at_once);
  const int units = rouse::param("units", 2, 1);
  Allocator allocator{units};
  auto clients = rouse::spawn_n("client", rouse::param("threads", 2, 1), [&] {
    if (variant::is(Gather::one_by_one)) {
      for (int i = 0; i < units; ++i) allocator.allocate(1);
    } else {
      allocator.allocate(units);
    }
    allocator.release(units);
  });
}

ROUSE_SCENARIO("allocator-starvation", "Small requests starve a large one", .topic = topic,
               .lesson =
                   "The large request needs every unit free at the moment when it looks. Small "
                   "ones need less, so they keep getting served ahead of it. The cure is a line, "
                   "as in rw-fifo.",
               .expect = {{"starvation"},
                          {"starvation", "--semantics hoare --entry fifo --wake fifo"}}) {
  variant::mended_by(Serve::in_turn);
  const int units = rouse::param("units", 2, 1);
  Allocator allocator{units};
  auto small = rouse::spawn_n("small", rouse::param("threads", 2, 1), [&] {
    rouse::forever([&] {
      allocator.allocate(1);
      allocator.release(1);
    });
  });
  auto large = rouse::spawn("large", [&] {
    rouse::eventually("allocate every unit", [&] { allocator.allocate(units); });
    allocator.release(units);
  });
}
