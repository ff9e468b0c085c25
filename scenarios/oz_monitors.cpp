#include <list>
#include <mutex>
#include <rouse/rouse.hpp>
#include <utility>
#include <vector>

#include "expectations.hpp"
#include "occupancy.hpp"
#include "queue_workload.hpp"
#include "variants.hpp"

namespace {

constexpr const char* topic = "Monitors on dataflow variables";

/// Never freed, as under a garbage collector; rouse drops a run's memory anyway.
using Token = rouse::Dataflow<>*;

Token new_token() { return new rouse::Dataflow<>{"token"}; }

enum class Release { by_every_block, by_the_outermost };

/// A reentrant lock: each thread waits for the token of the one before it.
class GetReleaseLock {
 public:
  GetReleaseLock() { last_.read()->bind(); }

  /// Returns whether it took the lock, as against having it already.
  bool get() {
    const int me = rouse::this_thread();
    if (holder_ == me) return false;
    Token mine = new_token();
    last_.exchange(mine)->wait();
    current_ = mine;
    holder_ = me;
    return true;
  }

  void release() {
    holder_ = nobody;
    current_.read()->bind();
  }

  template <class Block>
  void locked(Block block) {
    if (variant::is(Release::by_every_block)) {
      get();
      block();
      release();
    } else {
      const bool is_outermost = get();
      block();
      if (is_outermost) release();
    }
  }

 private:
  static constexpr int nobody = -1;

  rouse::Cell<Token> last_{new_token(), "last token"};
  rouse::Cell<Token> current_{nullptr, "current token"};
  rouse::Cell<int> holder_{nobody, "holder"};
};

void nest_in_one_thread() {
  GetReleaseLock lock;
  Occupancy occupancy;
  auto nesting = rouse::spawn("nesting", [&] {
    lock.locked([&] {
      lock.locked([] {});
      occupancy.visit();
    });
  });
  auto plain = rouse::spawn("plain", [&] { lock.locked([&] { occupancy.visit(); }); });
}

class TokenMonitor {
 public:
  template <class Block>
  void locked(Block block) {
    lock_.locked(block);
  }

  void wait() {
    Token woken = new_token();
    {
      std::lock_guard guard{queue_lock_};
      queue_.push_back(woken);
    }
    lock_.release();
    woken->wait();
    lock_.get();
  }

  void notify_all() {
    std::lock_guard guard{queue_lock_};
    for (Token waiter : std::exchange(queue_, {})) waiter->bind();
  }

 private:
  GetReleaseLock lock_;
  rouse::Mutex queue_lock_{"queue"};
  std::list<Token> queue_;
};

/// A monitor on rouse's own reentrant lock.
class CorrectMonitor {
 public:
  template <class Block>
  void locked(Block block) {
    std::lock_guard guard{lock_};
    block();
  }
  void wait() { changed_.wait(); }
  void notify_all() { changed_.broadcast(); }

 private:
  rouse::RecursiveMutex lock_{"monitor"};
  rouse::Condition changed_{lock_, "changed"};
};

enum class Full { at_capacity, above_capacity };

/// After a wait, each method calls itself to try again, still inside its own locked block.
template <class Monitor>
class Buffer {
 public:
  Buffer(Monitor& monitor, int capacity) : monitor_(monitor), slots_(capacity), n_(capacity) {}

  void put(int item) {
    monitor_.locked([&] {
      occupancy_.enter();
      if (variant::is(Full::above_capacity) ? i_ > n_ : i_ >= n_) {
        occupancy_.leave();
        monitor_.wait();
        return put(item);
      }
      rouse::check(i_ < n_, "overwrote an item that nobody had taken");
      slots_[std::exchange(last_, (last_ + 1) % n_)] = item;
      ++i_;
      occupancy_.leave();
      monitor_.notify_all();
    });
  }

  int take() {
    int item = 0;
    monitor_.locked([&] {
      occupancy_.enter();
      if (i_ == 0) {
        occupancy_.leave();
        monitor_.wait();
        item = take();
        return;
      }
      item = slots_[std::exchange(first_, (first_ + 1) % n_)];
      --i_;
      occupancy_.leave();
      monitor_.notify_all();
    });
    return item;
  }

 private:
  Monitor& monitor_;
  std::vector<int> slots_;
  int n_;
  int i_ = 0;
  int first_ = 0;
  int last_ = 0;
  Occupancy occupancy_;
  rouse::Watch shown_{"i", i_};
};

template <class Monitor>
void use_buffer(Monitor&& monitor) {
  const Workload workload{1, 1, 2, 1};
  Buffer<Monitor> buffer{monitor, workload.capacity};
  workload.run(buffer);
}

}  // namespace

ROUSE_SCENARIO("oz-buffer", "The buffer counts as full only when i > n", .topic = topic,
               .lesson =
                   "The test is off by one, so a put into a full buffer goes ahead and overwrites "
                   "the oldest item. The monitor is right; it cannot make a wrong guard right.",
               .fix = "oz-buffer-fixed", .expect = {ALWAYS("assertion")}) {
  variant::pick(Full::above_capacity);
  use_buffer(CorrectMonitor{});
}

ROUSE_SCENARIO("oz-buffer-fixed", "The buffer is full when i >= n", .topic = topic,
               .lesson =
                   "Calling the method again after a wait does the work of a while loop. It relies "
                   "on a lock that is truly reentrant, as oz-monitor shows.",
               .expect = {ALWAYS("ok")}) {
  use_buffer(CorrectMonitor{});
}

ROUSE_SCENARIO("oz-lock-nested", "An inner block releases the outer block's lock", .topic = topic,
               .lesson =
                   "The lock knows its holder and lets it in again, but does not count. The first "
                   "release frees it, and the rest of the outer block runs unprotected.",
               .fix = "oz-lock-fixed", .expect = {ALWAYS("assertion")}) {
  variant::pick(Release::by_every_block);
  nest_in_one_thread();
}

ROUSE_SCENARIO("oz-lock-fixed", "Only the outermost block releases", .topic = topic,
               .lesson =
                   "get tells its caller whether it really took the lock. A block releases only "
                   "what it took.",
               .expect = {ALWAYS("ok")}) {
  variant::pick(Release::by_the_outermost);
  nest_in_one_thread();
}

ROUSE_SCENARIO("oz-monitor", "The buffer's retry nests that lock", .topic = topic,
               .lesson =
                   "Nothing follows the inner block here, so the early release looks harmless. But "
                   "the outer block releases too, and by then the lock is another thread's.",
               .fix = "oz-monitor-fixed", .expect = {ALWAYS("assertion")}) {
  variant::pick(Release::by_every_block);
  use_buffer(TokenMonitor{});
}

ROUSE_SCENARIO("oz-monitor-fixed", "The same monitor on the mended lock", .topic = topic,
               .lesson =
                   "A queue of unbound variables is a wait set: binding one wakes its thread, and "
                   "a binding that comes early is not lost.",
               .expect = {ALWAYS("ok")}) {
  variant::pick(Release::by_the_outermost);
  use_buffer(TokenMonitor{});
}
