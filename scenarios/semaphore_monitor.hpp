#pragma once

#include <list>
#include <rouse/rouse.hpp>

#include "on_interrupt.hpp"
#include "variants.hpp"

/// A monitor with one condition, built from semaphores.
class SemaphoreMonitor {
 public:
  void lock() { entry_.acquire_uninterruptibly(); }
  void unlock() { entry_.release(); }

  void wait() {
    // The monitor keeps the semaphore, since an entry can outlive its wait.
    rouse::Semaphore& own = semaphores_.emplace_back(0, "private semaphore");
    waiters_.push_back(&own);
    unlock();
    try {
      own.acquire();
    } catch (const rouse::Interrupted&) {
      lock();
      if (variant::is(OnInterrupt::tidies_up)) {
        if (waiters_.remove(&own) == 0) signal();
      }
      throw;
    }
    lock();
  }

  void signal() {
    if (waiters_.empty()) return;
    rouse::Semaphore* first = waiters_.front();
    waiters_.pop_front();
    first->release();
  }

 private:
  rouse::Semaphore entry_{1, "entry"};
  std::list<rouse::Semaphore> semaphores_;
  std::list<rouse::Semaphore*> waiters_;
  rouse::Watch shown_{"waiters", [this] { return waiters_.size(); }};
};
