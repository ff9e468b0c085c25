// What goes round in a starvation or a livelock.

#include <algorithm>
#include <map>
#include <set>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "explorer/diagnosis/history.hpp"

namespace rouse::explorer {
namespace {

using core::ThreadStatus;
using core::Trace;
using Names = std::vector<std::string>;

std::string subject(const Names& threads, const std::string& singular, const std::string& plural) {
  return core::in_prose(threads) + " " + (threads.size() == 1 ? singular : plural);
}

/// The threads, other than `except`, with an event in the cycle that matches.
template <class Matches>
Names threads_that(const History& history, const std::string& except, const Matches& matches) {
  std::set<std::string> threads;
  for (const Moment& moment : history.moments()) {
    if (moment.step >= *history.trace().cycle_start && *moment.thread != except && matches(moment))
      threads.insert(*moment.thread);
  }
  return {threads.begin(), threads.end()};
}

void tell_values(const Trace& trace, core::Result& result) {
  constexpr std::size_t most_values = 4;
  std::map<std::string, std::set<std::string>> seen;
  for (std::size_t i = *trace.cycle_start; i < trace.steps.size(); ++i) {
    for (const auto& [name, value] : trace.steps[i].values) seen[name].insert(value);
  }
  // Of many, only those that the cycle's own events name can matter to it.
  constexpr std::size_t most_names = 12;
  if (seen.size() > most_names) {
    std::set<std::string> touched;
    for (std::size_t i = *trace.cycle_start; i < trace.steps.size(); ++i) {
      for (const core::Event& event : trace.steps[i].events) touched.insert(event.object);
    }
    std::erase_if(seen, [&](const auto& entry) { return !touched.contains(entry.first); });
  }
  Names parts;
  for (const auto& [name, values] : seen) {
    if (values.size() > most_values) continue;
    parts.push_back(name + (values.size() == 1 ? " stays " : " is only ever ") +
                    core::in_prose({values.begin(), values.end()}, "or"));
  }
  if (!parts.empty())
    tell(result, ReasonKind::fact, {"All the way round, ", core::join(parts, "; "), "."},
         trace.cycle_start);
}

void tell_victim(const History& history, const ThreadStatus& victim, core::Result& result) {
  const Trace& trace = history.trace();
  const std::string& name = victim.thread;
  const auto in_cycle = [&](const auto& matches) {
    return history.first(
        [&](const Moment& m) { return m.step >= *trace.cycle_start && matches(m); });
  };
  const Moment* own = in_cycle([&](const Moment& m) { return *m.thread == name; });
  const Moment* wait =
      in_cycle([&](const Moment& m) { return *m.thread == name && m->op == Operation::wait; });
  if (wait != nullptr) {
    tell(result, ReasonKind::fact,
         {name, " is woken, but by the time it runs, in ", step_name(wait->step),
          ", its condition is false and it goes back to sleep."},
         wait->step);
  } else if (own != nullptr) {
    tell(result, ReasonKind::fact,
         {name, " keeps trying, as in ", step_name(own->step), ", and never gets through."},
         own->step);
  } else if (victim.op == Operation::wait) {
    bool is_always_false = true;
    for (std::size_t i = *trace.cycle_start; i < trace.steps.size(); ++i) {
      is_always_false = is_always_false && history.status(name, i + 1).predicate == false;
    }
    const bool is_signalled =
        in_cycle([&](const Moment& m) { return m.signals(victim.object); }) != nullptr;
    tell(result, ReasonKind::fact,
         {name, " sleeps on ", victim.object,
          " throughout: ", is_always_false ? "its condition is never true, and " : "",
          is_signalled ? "every signal goes to another waiter." : "nobody signals it."});
  } else if (result.settings.fairness == Fairness::strong) {
    tell(result, ReasonKind::fact,
         {name, " ", core::describe(victim), " throughout: the others never leave it free."});
  } else {
    tell(result, ReasonKind::fact,
         {name,
          " never runs: the scheduler need not pick a thread that is able to run only now and "
          "then, or never."});
  }
}

void explain_starvation(const History& history, const ThreadStatus& victim, core::Result& result) {
  const Names others = threads_that(history, victim.thread, [&](const Moment& m) {
    return std::ranges::none_of(history.trace().ending, [&](const ThreadStatus& s) {
      return s.is_stuck && s.thread == *m.thread;
    });
  });
  result.message = !victim.eventually.empty()
                       ? victim.thread + " never gets through '" + victim.eventually + "'"
                       : victim.thread + " never gets past " + core::describe(victim.location);
  if (!others.empty())
    result.message += ", while " + subject(others, "goes", "go") + " round for ever";
  result.location = victim.location;
  tell_victim(history, victim, result);

  const std::string& gate = victim.lock.empty() ? victim.object : victim.lock;
  const Names overtakers = threads_that(history, victim.thread, [&](const Moment& m) {
    return m->op == Operation::progress || m.is(Operation::unlock, gate) ||
           m.is(Operation::acquire, gate);
  });
  if (overtakers.empty()) return;
  tell(
      result, ReasonKind::overtaking,
      {subject(overtakers, "comes", "come"), " later and ", overtakers.size() == 1 ? "gets" : "get",
       " through first, again and again, overtaking ", victim.thread, "."},
      history.trace().cycle_start);
}

void explain_partial_deadlock(const History& history, core::Result& result) {
  Names stuck;
  Names parts;
  for (const ThreadStatus& status : history.trace().ending) {
    if (!status.is_stuck) continue;
    if (stuck.empty()) result.location = status.location;
    stuck.push_back(status.thread);
    const bool is_blocked = threads_that(history, "", [&](const Moment& m) {
                              return *m.thread == status.thread;
                            }).empty();
    parts.push_back(
        status.thread + " " +
        (is_blocked ? core::describe(status) : "spins at " + core::describe(status.location)));
    if (is_blocked && status.op == Operation::wait && stuck.size() == 1)
      explain_sleeper(history, status, result);
  }
  explain_kept_permits(history, result);
  result.message = core::join(parts, "; ");
  const Names others = threads_that(history, "", [&](const Moment& m) {
    return std::count(stuck.begin(), stuck.end(), *m.thread) == 0;
  });
  tell(result, ReasonKind::partial_deadlock,
       {"No schedule from here frees ", core::in_prose(stuck, "or"),
        others.empty() ? "" : ", although " + subject(others, "goes", "go") + " round for ever",
        "."},
       history.trace().cycle_start);
}

/// The thread that goes round may be healthy, and only kept going by one that never wakes to stop
/// it.
void tell_sleepers(const Trace& trace, const Names& going, core::Result& result) {
  for (const ThreadStatus& status : trace.ending) {
    if (status.op != Operation::wait || std::ranges::count(going, status.thread) > 0) continue;
    tell(result, ReasonKind::fact,
         {status.thread, " ", core::describe(status), " (", core::describe(status.location),
          ") all the way round, and nothing in the cycle wakes it."},
         trace.cycle_start);
  }
}

}  // namespace

void explain_cycle(const History& history, core::Result& result) {
  const Trace& trace = history.trace();
  const auto victim = std::find_if(trace.ending.begin(), trace.ending.end(),
                                   [](const ThreadStatus& s) { return s.is_stuck; });
  if (result.verdict == Verdict::deadlock) {
    explain_partial_deadlock(history, result);
  } else if (explain_lock_cycle(history, result)) {
    const Names others = threads_that(history, "", [](const Moment& /*m*/) { return true; });
    if (!others.empty())
      tell(result, ReasonKind::fact,
           {"It is no deadlock only because ", subject(others, "goes", "go"), " round for ever."},
           trace.cycle_start);
  } else if (result.verdict == Verdict::starvation && victim != trace.ending.end()) {
    explain_starvation(history, *victim, result);
  } else {
    const Names threads = threads_that(history, "", [](const Moment& /*m*/) { return true; });
    result.message =
        (threads.empty() ? trace.steps.back().thread + " goes" : subject(threads, "goes", "go")) +
        " round for ever, and " +
        (result.verdict == Verdict::livelock ? "the program never ends"
                                             : "an eventually call never returns");
    result.location = history.status(trace.steps.back().thread, trace.steps.size()).location;
    if (trace.folds) tell_sleepers(trace, threads, result);
  }
  tell_values(trace, result);
  if (!result.explanation.empty()) return;
  tell(result, ReasonKind::fact,
       {"The steps from ", step_name(*trace.cycle_start),
        " on lead back to the same state, so nothing that they do brings the end nearer."},
       trace.cycle_start);
}

}  // namespace rouse::explorer
