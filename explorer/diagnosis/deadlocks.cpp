// Who waits for whom in a deadlock.

#include <algorithm>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "explorer/diagnosis/history.hpp"

namespace rouse::explorer {
namespace {

using core::ThreadStatus;
using core::Trace;

constexpr std::size_t most_waits_told = 4;

using Standings = std::vector<const ThreadStatus*>;

const ThreadStatus* holder_for(const Trace& trace, const ThreadStatus& waiter) {
  if (waiter.op != Operation::lock || waiter.awaits.empty()) return nullptr;
  const auto found =
      std::find_if(trace.ending.begin(), trace.ending.end(),
                   [&](const ThreadStatus& s) { return s.thread == waiter.awaits.front(); });
  return found == trace.ending.end() ? nullptr : &*found;
}

/// Threads that each wait for a lock that the next one holds.
Standings lock_cycle(const Trace& trace) {
  for (const ThreadStatus& first : trace.ending) {
    Standings chain;
    for (const ThreadStatus* at = &first; at != nullptr && chain.size() < trace.ending.size();) {
      chain.push_back(at);
      at = holder_for(trace, *at);
      if (at == &first) return chain;
    }
  }
  return {};
}

std::string listed(const Standings& statuses) {
  constexpr std::size_t most = 3;
  std::vector<std::string> parts;
  for (const ThreadStatus* status : statuses) {
    if (parts.size() == most && statuses.size() > most + 1) {
      parts.push_back(std::to_string(statuses.size() - most) + " more threads are stuck too");
      break;
    }
    parts.push_back(status->thread + " " + core::describe(*status));
  }
  return core::join(parts, "; ");
}

void tell_lock_cycle(const History& history, const Standings& cycle, core::Result& result) {
  result.message = listed(cycle);
  result.location = cycle.front()->location;
  for (std::size_t i = 0; i < cycle.size(); ++i) {
    const ThreadStatus& own = *cycle[i];
    const std::string& held = cycle[(i + cycle.size() - 1) % cycle.size()]->object;
    const Moment* taken = history.last([&](const Moment& m) {
      return *m.thread == own.thread &&
             (m.is(Operation::lock, held) || m.is(Operation::try_lock, held));
    });
    tell(result, cycle.size() == 1 ? ReasonKind::self_deadlock : ReasonKind::lock_order_cycle,
         {own.thread, " takes ", held, taken != nullptr ? " in " + step_name(taken->step) : "",
          " and then wants ", cycle.size() == 1 ? "it again" : own.object, " (",
          core::describe(own.location), ")."},
         taken != nullptr ? std::optional{taken->step} : std::nullopt);
  }
  if (cycle.size() > 1)
    tell(result, ReasonKind::fact, {"Each holds what the next one wants, so none can let go."});
}

void explain_abandoned(const History& history, const ThreadStatus& waiter, core::Result& result) {
  const Moment* taken = history.last([&](const Moment& m) {
    return (m.is(Operation::lock, waiter.object) || m.is(Operation::try_lock, waiter.object)) &&
           !m->gave_up();
  });
  const auto ends_its_process = [&](const Moment& m) {
    return *m.thread == *taken->thread &&
           m->op.is_one_of({Operation::death, Operation::process_exit});
  };
  if (const Moment* end = taken != nullptr ? history.first(ends_its_process, taken) : nullptr) {
    return tell(result, ReasonKind::dead_lock_holder,
                {*taken->thread, " takes ", waiter.object, " in ", step_name(taken->step),
                 core::in_brackets((*taken)->location), " and ", core::describe(*end->event),
                 " in ", step_name(end->step), ", so ", waiter.thread,
                 " never gets it. A robust mutex would pass to the next with EOWNERDEAD."},
                end->step);
  }
  tell(result, ReasonKind::abandoned_lock,
       {waiter.thread, " needs ", waiter.object, ", which a thread held when it finished."});
  if (taken == nullptr) return;
  tell(result, ReasonKind::fact,
       {*taken->thread, " takes it in ", step_name(taken->step),
        core::in_brackets((*taken)->location), " and never releases it."},
       taken->step);
}

/// Returns the thread that sleeps with a lock that another needs, if there is one.
const ThreadStatus* explain_kept_lock(const History& history, core::Result& result) {
  const Trace& trace = history.trace();
  for (const ThreadStatus& waiter : trace.ending) {
    const ThreadStatus* holder = holder_for(trace, waiter);
    if (waiter.op == Operation::lock && holder == nullptr) {
      if (result.diagnosis != ReasonKind::lock_held_at_fork)
        explain_abandoned(history, waiter, result);
      return &waiter;
    }
    if (holder == nullptr || holder->op == Operation::lock) continue;
    ThreadStatus sleep = *holder;
    sleep.holds.clear();
    tell(result, ReasonKind::sleeps_holding_lock,
         {holder->thread, " ", core::describe(sleep), " (", core::describe(holder->location),
          ") and keeps ", waiter.object, ", so ", waiter.thread, " cannot get in (",
          core::describe(waiter.location), ")."});
    return holder;
  }
  return nullptr;
}

}  // namespace

void explain_kept_permits(const History& history, core::Result& result) {
  const auto is_permit = [](const Operation& op) {
    return op.is_one_of({Operation::acquire, Operation::read_lock, Operation::write_lock});
  };
  std::set<std::pair<Operation::Kind, std::string>> explained;
  for (const ThreadStatus& waiter : history.trace().ending) {
    if (!explained.emplace(waiter.op.kind(), waiter.object).second) continue;
    for (const ThreadStatus& holder : history.trace().ending) {
      if (!is_permit(waiter.op) || holder.op == Operation::run || holder.op == Operation::sleep)
        continue;
      const Moment* taken = history.last([&](const Moment& m) {
        return m->object == waiter.object &&
               (*m.thread == holder.thread || m->op == Operation::release);
      });
      if (taken == nullptr || !is_permit((*taken)->op) || *taken->thread != holder.thread ||
          (&holder == &waiter && waiter.op == Operation::acquire) ||
          (waiter.op == Operation::read_lock && (*taken)->op == Operation::read_lock))
        continue;
      tell(result, ReasonKind::fact,
           {holder.thread, " got ", waiter.object, " in ", step_name(taken->step), " (",
            core::describe((*taken)->location), "), and now ", core::describe(holder),
            " without having released it, so ", waiter.thread, " cannot get it."},
           taken->step);
      break;
    }
  }
}

void explain_wait(const History& history, const ThreadStatus& waiter, core::Result& result) {
  const std::string opening =
      waiter.thread + " " + core::describe(waiter) + core::in_brackets(waiter.location);
  if (waiter.op == Operation::join)
    return tell(result, ReasonKind::fact, {opening, ", but that thread is waiting too."});
  const Moment* last = history.last([&](const Moment& m) {
    const bool is_same_call = !waiter.within.empty() && m->within == waiter.within;
    return !waiter.object.empty() && m->object == waiter.object && *m.thread != waiter.thread &&
           !is_same_call;
  });
  if (last == nullptr)
    return tell(result, ReasonKind::fact, {opening, ", and no other thread ends that wait."});
  const core::Event& use = *last->event;
  tell(result, ReasonKind::fact,
       {opening, ". The last other use comes in ", step_name(last->step), ", where ", *last->thread,
        " ", use.within.empty() ? core::describe(use) : "calls " + use.within,
        core::in_brackets(use.location), ", and that does not end the wait."},
       last->step);
}

bool explain_lock_cycle(const History& history, core::Result& result) {
  const Trace& trace = history.trace();
  const Standings cycle = lock_cycle(trace);
  const auto goes_round = [&](const Moment& m) {
    return trace.cycle_start && m.step >= *trace.cycle_start &&
           std::any_of(cycle.begin(), cycle.end(),
                       [&](const ThreadStatus* s) { return s->thread == *m.thread; });
  };
  if (cycle.empty() || history.first(goes_round) != nullptr) return false;
  tell_lock_cycle(history, cycle, result);
  return true;
}

void explain_deadlock(const History& history, core::Result& result) {
  const Trace& trace = history.trace();
  if (explain_lock_cycle(history, result)) return;

  Standings stuck;
  for (const ThreadStatus& status : trace.ending) stuck.push_back(&status);
  const auto joins = [](const ThreadStatus* s) {
    return s->op == Operation::join || s->op == Operation::call_of("wait");
  };
  if (!std::all_of(stuck.begin(), stuck.end(), joins)) std::erase_if(stuck, joins);
  result.message = "no thread can run: " + listed(stuck);
  result.location = stuck.front()->location;
  if (const ThreadStatus* keeper = explain_kept_lock(history, result)) {
    result.location = keeper->location;
    return;
  }

  explain_kept_permits(history, result);
  const bool is_explained = !result.explanation.empty();
  const auto could_go_on = std::find_if(stuck.begin(), stuck.end(), [](const ThreadStatus* s) {
    return s->op == Operation::wait && s->predicate.value_or(false);
  });
  if (could_go_on != stuck.end()) {
    result.message = listed({*could_go_on});
    stuck = {*could_go_on};
    result.location = stuck.front()->location;
  }
  // Sleepers at one line have one story.
  std::set<std::string> lines;
  for (const ThreadStatus* status : stuck) {
    const std::size_t told = result.explanation.size();
    if (!lines.insert(core::describe(status->location)).second) continue;
    if (status->op == Operation::wait) explain_sleeper(history, *status, result);
    if (!is_explained && told == result.explanation.size() && told < most_waits_told &&
        status->op != Operation::lock)
      explain_wait(history, *status, result);
  }
}

}  // namespace rouse::explorer
