#pragma once

#include <rouse/rouse.hpp>

class MonitorMutex {
 public:
  void lock() {
    auto inside = monitor_.enter();
    monitor_.wait([&] { return !locked_; });
    locked_ = true;
  }
  void unlock() {
    auto inside = monitor_.enter();
    locked_ = false;
  }
  bool try_lock(rouse::Duration timeout) {
    auto inside = monitor_.enter();
    monitor_.wait_for(timeout, [&] { return !locked_; });
    if (locked_) return false;
    locked_ = true;
    return true;
  }

 private:
  bool locked_ = false;
  rouse::Monitor monitor_{"mutex"};
  rouse::Watch shown_{"locked", locked_};
};
