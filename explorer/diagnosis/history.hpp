#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::explorer {

using core::Operation;
using core::ReasonKind;

/// An event, with the index and the thread of its step.
struct Moment {
  std::size_t step;
  const std::string* thread;
  const core::Event* event;

  const core::Event* operator->() const { return event; }
  [[nodiscard]] bool is(Operation::Kind op, const std::string& object) const {
    return event->op == op && event->object == object;
  }
  [[nodiscard]] bool signals(const std::string& condition) const {
    return is(Operation::signal, condition) || is(Operation::broadcast, condition);
  }
  [[nodiscard]] bool retakes() const { return event->is_retake; }
  [[nodiscard]] bool wakes(const std::string& waiter) const;
};

/// Answers questions about a trace.
class History {
 public:
  explicit History(const core::Trace& trace);

  [[nodiscard]] const core::Trace& trace() const { return trace_; }
  [[nodiscard]] const std::vector<Moment>& moments() const { return moments_; }

  /// The first moment after `from` that matches, or the last before `until`. Null means no bound.
  /// `last` stops at steps that are not told, since the moment may be among them.
  template <class Matches>
  const Moment* first(const Matches& matches, const Moment* from = nullptr) const {
    for (const Moment* at = from != nullptr ? from + 1 : moments_.data(); at != end(); ++at) {
      if (matches(*at)) return at;
    }
    return nullptr;
  }
  template <class Matches>
  const Moment* last(const Matches& matches, const Moment* until = nullptr) const {
    for (const Moment* at = until != nullptr ? until : end();
         at != moments_.data() && at[-1]->op != Operation::untold; --at) {
      if (matches(at[-1])) return at - 1;
    }
    return nullptr;
  }

  /// The last moment, if the run ends in a failure.
  [[nodiscard]] const Moment* failure() const {
    return !moments_.empty() && moments_.back()->op == Operation::fail ? &moments_.back() : nullptr;
  }

  /// Where the thread stands once this many steps have been taken.
  [[nodiscard]] core::ThreadStatus status(const std::string& thread, std::size_t steps) const;
  [[nodiscard]] const core::Values& values(std::size_t steps) const {
    return steps == 0 ? trace_.initial_values : trace_.steps[steps - 1].values;
  }

  /// If the thread that retakes its lock here goes straight back to sleep, that wait.
  [[nodiscard]] const Moment* sleep_after(const Moment& retake) const;

 private:
  [[nodiscard]] const Moment* end() const { return moments_.data() + moments_.size(); }

  const core::Trace& trace_;
  std::vector<Moment> moments_;
};

/// "step 3" for index 2.
inline std::string step_name(std::size_t index) { return "step " + std::to_string(index + 1); }

/// Adds a sentence to the explanation. The first that names a cause gives the diagnosis.
void tell(core::Result& result, ReasonKind kind, const std::vector<std::string>& words,
          std::optional<std::size_t> step = std::nullopt);

// One for each family of bugs.
/// Returns whether some threads wait for each other's locks for good.
bool explain_lock_cycle(const History& history, core::Result& result);
/// Who has a semaphore or an rwlock that another waits for.
void explain_kept_permits(const History& history, core::Result& result);
void explain_deadlock(const History& history, core::Result& result);
/// Who last used what the thread waits for, which is a semaphore, say, or lies inside a library.
void explain_wait(const History& history, const core::ThreadStatus& waiter, core::Result& result);
void explain_sleeper(const History& history, const core::ThreadStatus& sleeper,
                     core::Result& result);
void explain_bad_wakeups(const History& history, core::Result& result);
void explain_weak_orders(core::Result& result);
void explain_system_calls(const History& history, core::Result& result);
void explain_cycle(const History& history, core::Result& result);
void explain_self_join(const History& history, core::Result& result);
void explain_last_references(const History& history, core::Result& result);

// What can be said of any bug.
void explain_tested_values(core::Result& result);
/// Returns whether a thread came between two operations of another.
bool explain_interference(const History& history, core::Result& result);
/// `is_needed` says that a search without such jumps has found no bug.
void explain_time_jump(const History& history, core::Result& result, bool is_needed);
void explain_refused_deadline(const History& history, core::Result& result);
void explain_last_switch(const History& history, core::Result& result);

}  // namespace rouse::explorer
