#pragma once

#include <rouse/rouse.hpp>

/// Checks that no more than so many threads are between enter and leave.
class Occupancy {
 public:
  explicit Occupancy(int limit = 1) : limit_(limit) {}

  void enter() { rouse::check(++inside_ <= limit_, "too many threads are inside at once"); }
  void leave() { --inside_; }
  void visit() {
    enter();
    leave();
  }

 private:
  int limit_;
  rouse::Atomic<int> inside_{0, "inside"};
};
