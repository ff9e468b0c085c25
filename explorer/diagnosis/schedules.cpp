// What the schedule has to do with a failure: a thread that comes between two operations of
// another, a clock that jumps, or a plain switch of threads.

#include <algorithm>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "explorer/diagnosis/history.hpp"

namespace rouse::explorer {
namespace {

/// "size" for "pool->size" and for "items[2].size". Two threads may reach one value by two paths.
std::string last_name_in(std::string path) {
  if (path.ends_with(".size()")) path.resize(path.rfind('.'));
  path = path.substr(path.find_last_of(".>*") + 1);
  return path.substr(0, path.find_first_of("[ "));
}

class Interference {
 public:
  Interference(const History& history, core::Result& result) : history_(history), result_(result) {}

  /// Returns whether another thread came between this operation and its thread's previous one on
  /// the same object, in a way that may matter.
  bool explain(const Moment& second) {
    const bool is_lock = second->op == Operation::lock && !second.retakes();
    if (!second->within.empty() || second->object.empty() || !(is_lock || writes(second)))
      return false;
    const Moment* first = history_.last(
        [&](const Moment& m) {
          return *m.thread == *second.thread && m->object == second->object &&
                 m->op != Operation::queue && m->op != Operation::unlock &&
                 m->op != Operation::handover;
        },
        &second);
    if (first == nullptr) return false;
    return is_lock ? explain_sections(*first, second) : explain_accesses(*first, second);
  }

 private:
  static bool writes(const Moment& m) {
    return m->op.is_one_of({Operation::store, Operation::write, Operation::update}) ||
           (m->op == Operation::other && m->shows_change);
  }

  [[nodiscard]] bool is_tested(const std::string& name) const {
    const core::Values& tested = history_.trace().tested;
    return tested.empty() || std::ranges::any_of(tested, [&](const auto& value) {
             return last_name_in(value.first) == last_name_in(name);
           });
  }

  [[nodiscard]] bool leads_to_failure(const Moment& moment) const {
    return history_.failure()->step == moment.step && *history_.failure()->thread == *moment.thread;
  }

  /// The values that a critical section changes.
  [[nodiscard]] core::Values changed_by(const Moment& lock) const {
    const Moment* end = history_.first(
        [&](const Moment& m) {
          return *m.thread == *lock.thread &&
                 (m.is(Operation::unlock, lock->object) || m->op == Operation::wait);
        },
        &lock);
    core::Values changed;
    for (std::size_t step = lock.step; end != nullptr && step <= end->step; ++step) {
      if (history_.trace().steps[step].thread != *lock.thread) continue;
      const core::Values& before = history_.values(step);
      for (const auto& value : history_.values(step + 1)) {
        const auto is_changed = [&](const auto& old) {
          return old.first == value.first && old != value;
        };
        if (std::ranges::any_of(before, is_changed)) changed.push_back(value);
      }
    }
    return changed;
  }

  bool explain_sections(const Moment& first, const Moment& second) {
    if (first->op != Operation::lock || !changed_by(first).empty()) return false;
    core::Values changed;
    const Moment* other = history_.last(
        [&](const Moment& m) {
          if (&m <= &first || !m.is(Operation::lock, first->object)) return false;
          changed = changed_by(m);
          if (!leads_to_failure(second) || std::ranges::any_of(changed, [&](const auto& value) {
                return is_tested(value.first);
              }))
            std::erase_if(changed, [&](const auto& value) { return !is_tested(value.first); });
          return !changed.empty();
        },
        &second);
    if (other == nullptr) return false;
    tell(result_, ReasonKind::fact,
         {*first.thread,
          " takes ",
          first->object,
          " in ",
          step_name(first.step),
          core::in_brackets(first->location),
          ", lets it go, and takes it again in ",
          step_name(second.step),
          core::in_brackets(second->location),
          ". In between, in ",
          step_name(other->step),
          ", ",
          *other->thread,
          " leaves ",
          changed.back().first,
          " = ",
          changed.back().second,
          ", so what ",
          *first.thread,
          " saw the first time may no longer hold."},
         other->step);
    return true;
  }

  bool explain_accesses(const Moment& first, const Moment& second) {
    if (!first->op.is_one_of({Operation::load, Operation::read}) ||
        !(is_tested(first->object) || leads_to_failure(second)))
      return false;
    const Moment* other = history_.last(
        [&](const Moment& m) {
          return &m > &first && m->object == first->object && (writes(m) || m->shows_change);
        },
        &second);
    if (other == nullptr) return false;
    tell(result_, ReasonKind::fact,
         {*first.thread, " reads ", first->object, " in ", step_name(first.step),
          core::in_brackets(first->location), " and writes it in ", step_name(second.step),
          core::in_brackets(second->location), ". In between, in ", step_name(other->step), ", ",
          *other->thread, " writes it too, so what ", *first.thread, " read may no longer hold."},
         other->step);
    return true;
  }

  const History& history_;
  core::Result& result_;
};

std::vector<std::string> able_to_run(const std::vector<core::ThreadStatus>& statuses) {
  std::vector<std::string> threads;
  for (const core::ThreadStatus& status : statuses) {
    if (status.op == Operation::run) threads.push_back(status.thread);
  }
  return threads;
}

/// "run 1 and run 2", or "run 1 and 7 others".
std::string some_of(const std::vector<std::string>& threads) {
  constexpr std::size_t most_named = 3;
  return threads.size() <= most_named
             ? core::in_prose(threads)
             : threads.front() + " and " + std::to_string(threads.size() - 1) + " others";
}

}  // namespace

void explain_tested_values(core::Result& result) {
  // Under a weak order, memory need not hold what the thread has read.
  if (result.trace->tested.empty() || !result.trace->reorderings.empty()) return;
  tell(result, ReasonKind::fact,
       {"When it fails, ", core::in_prose(core::describe_changes({}, result.trace->tested)), "."});
}

bool explain_interference(const History& history, core::Result& result) {
  // The search back from each operation makes this quadratic.
  constexpr std::ptrdiff_t most_moments = 400;
  if (history.failure() == nullptr) return false;
  Interference interference(history, result);
  return history.last([&](const Moment& m) {
    return history.failure() - &m < most_moments && interference.explain(m);
  }) != nullptr;
}

void explain_time_jump(const History& history, core::Result& result, bool is_needed) {
  const core::Trace& trace = history.trace();
  std::vector<core::ThreadStatus> statuses = trace.initial_statuses;
  std::size_t updated = 0;
  const Moment* jump = nullptr;
  std::vector<std::string> able;
  for (const Moment& moment : history.moments()) {
    const bool is_failing_threads =
        history.failure() != nullptr && *history.failure()->thread == *moment.thread;
    if (moment->op != Operation::timeout || moment->value.empty() ||
        !(is_needed || is_failing_threads))
      continue;
    while (updated < moment.step) core::update(statuses, trace.steps[updated++].statuses);
    if (std::vector<std::string> others = able_to_run(statuses); !others.empty()) {
      jump = &moment;
      able = std::move(others);
    }
  }
  if (jump == nullptr) return;
  tell(result, ReasonKind::fact,
       {"In ", step_name(jump->step), " the clock jumps ", (*jump)->value,
        " ahead, to the deadline of ", *jump->thread, core::in_brackets((*jump)->location),
        ", although ", some_of(able), " could run. A busy machine can hold a thread up like that",
        is_needed ? "." : "; --early-timeouts 0 rules it out."},
       jump->step);
}

void explain_refused_deadline(const History& history, core::Result& result) {
  const Moment* refusal = history.last([](const Moment& m) { return m->op == Operation::refused; });
  if (refusal == nullptr) return;
  tell(result, ReasonKind::fact,
       {"In ", step_name(refusal->step), core::in_brackets((*refusal)->location), " ",
        *refusal->thread, " ", core::describe(*refusal->event), "."},
       refusal->step);
}

void explain_last_switch(const History& history, core::Result& result) {
  const core::Trace& trace = history.trace();
  if (trace.steps.empty())
    return tell(result, ReasonKind::fact, {"It comes before any thread takes a step."});
  for (std::size_t step = trace.steps.size(); step-- > 1 && trace.steps[step].untold.empty();) {
    const std::string& thread = trace.steps[step - 1].thread;
    const core::ThreadStatus status = history.status(thread, step);
    if (trace.steps[step].thread == thread || status.op != Operation::run ||
        status.location.file.empty() || !trace.steps[step - 1].untold.empty())
      continue;
    return tell(
        result, ReasonKind::fact,
        {"After ", step_name(step - 1), " ", thread, " could go on",
         core::in_brackets(status.location), ", but ", trace.steps[step].thread, " runs first."},
        step);
  }
  if (trace.has_gaps())
    return tell(result, ReasonKind::fact, {"The steps that lead to it are not told."});
  const auto is_others = [&](const core::Step& step) {
    return step.thread != trace.steps.back().thread;
  };
  const std::vector<std::string> idle = able_to_run(trace.ending);
  tell(result, ReasonKind::fact,
       {!idle.empty() ? "No thread is preempted on the way: " + trace.steps.back().thread +
                            " gets there before " + some_of(idle) + " can go on."
        : std::ranges::any_of(trace.steps, is_others)
            ? "No thread is preempted in this run, so it needs at most this order of the threads."
            : "No other thread takes a step in this run."});
}

}  // namespace rouse::explorer
