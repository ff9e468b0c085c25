// Bugs with descriptors and signal handlers.

#include <algorithm>
#include <cerrno>

#include "core/result/wording.hpp"
#include "explorer/diagnosis/history.hpp"

namespace rouse::explorer {
namespace {

constexpr const char* close_wakes_nobody =
    "A close does not wake a call that is under way. Use shutdown on a socket, or close the other "
    "end, and close this one after the join.";

std::string where(const Moment& moment) {
  return step_name(moment.step) + " (" + core::describe(moment->location) + ")";
}

bool calls(const Moment& moment, const char* function) {
  return moment->op == Operation::call_of(function);
}

bool closes(const Moment& moment) {
  return calls(moment, "close") && moment->outcome == core::EventOutcome::done &&
         !moment->system.used.empty();
}

bool shares_descriptors(const Moment& one, const Moment& other) {
  return one->system.process == other->system.process;
}

/// Whether the event can tell its thread what others have done.
bool learns(const Moment& moment) {
  return moment->op.is_one_of({Operation::lock, Operation::load, Operation::acquire,
                               Operation::join, Operation::exchange, Operation::compare_exchange,
                               Operation::update});
}

void explain_closed_wait(const History& history, const core::ThreadStatus& waiter,
                         core::Result& result) {
  const Moment* wait = history.last([&](const Moment& m) {
    return *m.thread == waiter.thread && m->outcome == core::EventOutcome::blocked;
  });
  const Moment* close = wait == nullptr
                            ? nullptr
                            : history.first(
                                  [&](const Moment& m) {
                                    return closes(m) && shares_descriptors(m, *wait) &&
                                           (*wait)->system.uses(m->system.used.front().number);
                                  },
                                  wait);
  if (close == nullptr) return;
  tell(result, ReasonKind::closed_in_use,
       {*close->thread, " closes ", (*close)->object, " in ", where(*close), " while ",
        waiter.thread, " waits in ", waiter.op.function(), " on it. ", close_wakes_nobody},
       close->step);
}

/// The waiter has looked for work, and only then emptied the descriptor that announces work.
void explain_swallowed_wakeup(const History& history, const core::ThreadStatus& waiter,
                              core::Result& result) {
  const auto is_own = [&](const Moment& m) { return *m.thread == waiter.thread; };
  const Moment* drain = history.last([&](const Moment& m) {
    return is_own(m) && calls(m, "read") && m->system.bytes_moved > 0 && !m->system.used.empty();
  });
  const Moment* look = history.last([&](const Moment& m) { return is_own(m) && learns(m); });
  if (drain == nullptr || look == nullptr || look > drain) return;
  const int channel = (*drain)->system.used.front().channel;
  const Moment* wakeup = history.last(
      [&](const Moment& m) {
        return !is_own(m) && calls(m, "write") &&
               std::ranges::count(m->system.used, channel, &core::DescriptorUse::channel) > 0;
      },
      drain);
  if (wakeup == nullptr || wakeup < look) return;
  tell(result, ReasonKind::swallowed_wakeup,
       {waiter.thread, " last looks for work in ", where(*look), ". ", *wakeup->thread,
        " then writes a wakeup in ", step_name(wakeup->step), ", and ", waiter.thread,
        " reads it away in ", where(*drain),
        " without looking again. Empty the descriptor first, and then look for work."},
       drain->step);
}

void explain_lock_in_handler(const History& history, const core::ThreadStatus& waiter,
                             core::Result& result) {
  const Moment* handler = history.last([&](const Moment& m) {
    return *m.thread == waiter.thread &&
           m->op.is_one_of({Operation::handler, Operation::end_of_handler});
  });
  if (handler == nullptr || (*handler)->op != Operation::handler ||
      std::count(waiter.holds.begin(), waiter.holds.end(), waiter.object) == 0)
    return;
  tell(result, ReasonKind::lock_in_handler,
       {(*handler)->object, " reaches ", waiter.thread, " in ", step_name(handler->step),
        ", while it holds ", waiter.object, ". The handler wants that lock too (",
        core::describe(waiter.location),
        "), and the code that would release it cannot go on until the handler returns."},
       handler->step);
}

void explain_kept_by_cancelled(const History& history, const core::ThreadStatus& waiter,
                               core::Result& result) {
  const Moment* taken = history.last([&](const Moment& m) {
    return m.is(Operation::lock, waiter.object) &&
           (m.retakes() || m->outcome != core::EventOutcome::interrupted);
  });
  const Moment* cancel =
      taken == nullptr ? nullptr
                       : history.first(
                             [&](const Moment& m) {
                               return m->op == Operation::cancelled && *m.thread == *taken->thread;
                             },
                             taken);
  if (cancel == nullptr ||
      history.first([&](const Moment& m) { return m.is(Operation::unlock, waiter.object); },
                    cancel) != nullptr)
    return;
  tell(result, ReasonKind::abandoned_lock,
       {*cancel->thread, " is cancelled in ", where(*cancel), " while it holds ", waiter.object,
        ". A cancelled wait takes its mutex back first, so a cleanup handler must release it."},
       cancel->step);
}

/// A thread uses a number that another has closed, and has learned nothing since.
bool explain_stale_use(const History& history, const Moment& use, core::Result& result) {
  if (use->system.used.empty()) return false;
  const int number = use->system.used.back().number;
  const Moment* close = history.last(
      [&](const Moment& m) {
        return closes(m) && shares_descriptors(m, use) && m->system.uses(number);
      },
      &use);
  if (close == nullptr) return false;
  const Moment* reopen = history.first(
      [&](const Moment& m) { return shares_descriptors(m, use) && m->system.opens(number); },
      close);
  if (use->system.error == EBADF && *close->thread != *use.thread) {
    tell(result, ReasonKind::closed_in_use,
         {*close->thread, " closes ", use->object, " in ", where(*close), ", and ", *use.thread,
          " still calls ", use->op.function(), " on it in ", where(use), "."},
         use.step);
    return true;
  }
  if (reopen == nullptr || reopen >= &use || *reopen->thread == *use.thread) return false;
  const auto hears_of_it = [&](const Moment& m) {
    return &m < &use &&
           ((*m.thread == *use.thread && (learns(m) || m->op == Operation::system_call)) ||
            (m->op == Operation::spawn &&
             std::count(m->threads.begin(), m->threads.end(), *use.thread) > 0));
  };
  if (history.first(hears_of_it, reopen) != nullptr) return false;
  tell(result, ReasonKind::number_reused,
       {*close->thread, " closes ", (*close)->object, " in ", where(*close), ", and ",
        *reopen->thread, " gets the same number for ", use->object, " in ", step_name(reopen->step),
        ". ", *use.thread, " still has the old number, so its ", use->op.function(), " in ",
        where(use), " goes to the new file."},
       use.step);
  return true;
}

}  // namespace

void explain_system_calls(const History& history, core::Result& result) {
  for (const Moment& use : history.moments()) {
    if (explain_stale_use(history, use, result)) break;
  }
  if (result.verdict != Verdict::deadlock && result.verdict != Verdict::starvation) return;
  for (const core::ThreadStatus& waiter : history.trace().ending) {
    if (waiter.op == Operation::lock) {
      explain_lock_in_handler(history, waiter, result);
      explain_kept_by_cancelled(history, waiter, result);
    } else if (waiter.op == Operation::system_call) {
      explain_closed_wait(history, waiter, result);
      explain_swallowed_wakeup(history, waiter, result);
      const std::string& function = waiter.op.function();
      if ((function == "accept" || function == "accept4") && result.diagnosis == ReasonKind::none)
        tell(result, ReasonKind::fact,
             {"No client can come from outside, so ", waiter.thread,
              " waits for ever. If that is meant, let main return once its own clients are done, "
              "without joining it."});
    }
  }
}

}  // namespace rouse::explorer
