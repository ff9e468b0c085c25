#pragma once

#include <rouse/condition.hpp>

namespace rouse {

/// A monitor with no signals to write: leaving any of its methods wakes every waiter, and each
/// checks its own predicate again. It is reentrant.
class Monitor {
 public:
  Monitor() : Monitor(std::string_view{}) {}
  explicit Monitor(std::string_view name) : lock_(name), changed_(lock_, name) {}

  class [[nodiscard("the monitor is left when this goes out of scope, so give it a name")]] Visit {
   public:
    explicit Visit(Monitor & monitor) : monitor_(monitor) { monitor.lock(); }
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;
    ~Visit() { monitor_.unlock(); }

   private:
    Monitor& monitor_;
  };

  /// Begins a method: `auto inside = monitor.enter();`
  Visit enter() { return Visit{*this}; }

  void lock() { lock_.lock(); }
  void unlock() {
    changed_.broadcast();
    lock_.unlock();
  }

  /// These take what Condition's do. Going to sleep wakes nobody.
  template <class... Predicate>
  void wait(Predicate... is_ready) {
    changed_.wait(is_ready...);
  }
  template <class Span, class... Predicate>
  bool wait_for(Span timeout, Predicate... is_ready) {
    return changed_.wait_for(timeout, is_ready...);
  }
  template <class... Predicate>
  bool wait_until(Time deadline, Predicate... is_ready) {
    return changed_.wait_until(deadline, is_ready...);
  }

 private:
  RecursiveMutex lock_;
  Condition changed_;
};

/// A branch of `loop`.
template <class Guard, class Action>
auto when(Guard guard, Action action) {
  return [=]() mutable {
    if (!guard()) return false;
    action();
    return true;
  };
}

/// Dijkstra's loop: runs the first branch whose guard holds, again and again, until none does.
template <class... Branches>
void loop(Branches... branches) {
  while ((branches() || ...)) {
  }
}

}  // namespace rouse
