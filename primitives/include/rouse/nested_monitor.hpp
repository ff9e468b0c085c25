#pragma once

#include <rouse/condition.hpp>

namespace rouse {

/// What happens when a thread inside one monitor calls into another.
enum class Nesting {
  banned,               ///< the call is a misuse
  release_on_call,      ///< the outer lock is given up for the length of the call
  wait_releases_all,    ///< both are held, and a wait gives up both
  wait_releases_inner,  ///< both are held, and a wait keeps the outer one, as in Java
};

/// A monitor with one condition, whose policy governs calls into it from inside another.
class NestedMonitor {
 public:
  NestedMonitor(std::string_view name, Nesting policy)
      : policy_(policy), lock_(name), changed_(lock_, name) {}

  class [[nodiscard("the monitor is left when this goes out of scope, so give it a name")]] Visit {
   public:
    explicit Visit(NestedMonitor & monitor) : monitor_(monitor), outer_(innermost) {
      if (is_nested(Nesting::banned)) {
        abi::fail(Verdict::misuse,
                  "{thread} calls into {object} from inside another monitor, which is banned",
                  &monitor.lock_);
      }
      if (is_nested(Nesting::release_on_call)) outer_->unlock_all();
      monitor.lock_.lock();
      innermost = this;
    }
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;
    ~Visit() {
      innermost = outer_;
      monitor_.lock_.unlock();
      if (is_nested(Nesting::release_on_call)) outer_->lock_all();
    }

   private:
    friend NestedMonitor;

    [[nodiscard]] bool is_nested(Nesting policy) const {
      return outer_ != nullptr && &outer_->monitor_ != &monitor_ && monitor_.policy_ == policy;
    }
    [[nodiscard]] bool keeps_outer() const {
      return outer_ != nullptr && !is_nested(Nesting::release_on_call);
    }
    void unlock_all(const NestedMonitor* except = nullptr) {
      if (&monitor_ != except) monitor_.lock_.unlock();
      if (keeps_outer()) outer_->unlock_all(except);
    }
    void lock_all() {
      if (keeps_outer()) outer_->lock_all();
      monitor_.lock_.lock();
    }
    void unlock_only(const NestedMonitor& monitor) {
      if (&monitor_ == &monitor) monitor_.lock_.unlock();
      if (keeps_outer()) outer_->unlock_only(monitor);
    }

    NestedMonitor& monitor_;
    Visit* outer_;
  };

  /// Begins a method: `auto inside = monitor.enter();`
  Visit enter() { return Visit{*this}; }

  void wait() {
    if (policy_ != Nesting::wait_releases_all || innermost == nullptr) return changed_.wait();
    // The locks are retaken from the outside in, the order in which the calls took them.
    struct Retake {
      NestedMonitor& monitor;
      ~Retake() {
        innermost->unlock_only(monitor);
        innermost->lock_all();
      }
    };
    innermost->unlock_all(this);
    const Retake retake{*this};
    changed_.wait();
  }
  template <class Predicate>
  void wait(Predicate is_ready) {
    while (!is_ready()) wait();
  }

  void signal() { changed_.signal(); }
  void broadcast() { changed_.broadcast(); }

 private:
  static inline thread_local Visit* innermost = nullptr;

  Nesting policy_;
  RecursiveMutex lock_;
  Condition changed_;
};

}  // namespace rouse
