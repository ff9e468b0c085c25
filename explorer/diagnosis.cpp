#include "explorer/diagnosis.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "core/wording.hpp"

namespace rouse::explorer {
namespace {

using core::Standing;
using core::Trace;

const Standing* standing_of(const Trace& trace, const std::string& thread) {
  const auto found = std::find_if(trace.ending.begin(), trace.ending.end(),
                                  [&](const Standing& s) { return s.thread == thread; });
  return found == trace.ending.end() ? nullptr : &*found;
}

/// Threads that each wait for a lock that the next one holds.
std::vector<const Standing*> lock_cycle(const Trace& trace) {
  for (const Standing& first : trace.ending) {
    std::vector<const Standing*> chain;
    for (const Standing* at = &first; at != nullptr && at->op == "lock" && !at->awaits.empty() &&
                                      chain.size() < trace.ending.size();) {
      chain.push_back(at);
      at = standing_of(trace, at->awaits.front());
      if (at == &first) return chain;
    }
  }
  return {};
}

std::string listed(const std::vector<const Standing*>& standings) {
  constexpr std::size_t most = 3;
  std::vector<std::string> parts;
  for (const Standing* standing : standings) {
    if (parts.size() == most && standings.size() > most + 1) {
      parts.push_back(std::to_string(standings.size() - most) + " more threads are stuck too");
      break;
    }
    parts.push_back(standing->thread + " " + core::describe(*standing));
  }
  return core::join(parts, "; ");
}

void diagnose_deadlock(core::Result& result) {
  const Trace& trace = *result.trace;
  if (const auto cycle = lock_cycle(trace); !cycle.empty()) {
    result.diagnosis = cycle.size() == 1 ? "self-deadlock" : "lock-order-cycle";
    result.message = listed(cycle);
    return;
  }
  std::vector<const Standing*> causes;
  std::vector<const Standing*> joiners;
  for (const Standing& standing : trace.ending) {
    if (standing.predicate.value_or(false)) {
      result.diagnosis = "lost-wakeup";
      result.message = standing.thread + " " + core::describe(standing);
      return;
    }
    (standing.op == "join" ? joiners : causes).push_back(&standing);
  }
  result.message = "no thread can run: " + listed(causes.empty() ? joiners : causes);
}

std::vector<std::string> cycling_threads(const Trace& trace, const std::string& except) {
  std::vector<std::string> threads;
  for (std::size_t i = *trace.cycle_start; i < trace.steps.size(); ++i) {
    const std::string& thread = trace.steps[i].thread;
    if (thread != except && std::find(threads.begin(), threads.end(), thread) == threads.end()) {
      threads.push_back(thread);
    }
  }
  std::sort(threads.begin(), threads.end());
  return threads;
}

void diagnose_starvation(core::Result& result) {
  const Trace& trace = *result.trace;
  const auto victim = std::find_if(trace.ending.begin(), trace.ending.end(),
                                   [](const Standing& s) { return !s.eventually.empty(); });
  const bool is_named = victim != trace.ending.end();
  const std::vector<std::string> others = cycling_threads(trace, is_named ? victim->thread : "");
  result.message = is_named ? victim->thread + " never gets through '" + victim->eventually + "'"
                            : "an eventually call never returns";
  if (!others.empty()) {
    result.message += ", while " + core::in_prose(others) + (others.size() == 1 ? " goes" : " go") +
                      " round for ever";
  }
}

}  // namespace

void diagnose(core::Result& result) {
  if (result.verdict == Verdict::deadlock) diagnose_deadlock(result);
  if (result.verdict == Verdict::starvation) diagnose_starvation(result);
  if (result.verdict == Verdict::livelock) {
    const std::vector<std::string> threads = cycling_threads(*result.trace, "");
    result.message = core::in_prose(threads) + (threads.size() == 1 ? " goes" : " go") +
                     " round for ever, and the program never ends";
  }
}

}  // namespace rouse::explorer
