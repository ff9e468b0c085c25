// Describes requests, and where each thread stands when the trace ends.

#include "core/narration/narrator.hpp"

namespace rouse::core {

Trace Narrator::trace() {
  Trace trace = trace_;
  const Process& process = kernel_.process();
  for (const Address address : process.racing()) {
    trace.racing.push_back(layout::arena.contains(address)
                               ? address
                               : address - process.program().images.front().bias);
  }
  const std::vector<Thread>& threads = kernel_.state().threads;
  for (ThreadId id = 0; id < threads.size(); ++id) {
    const bool has_failed = kernel_.failure() && kernel_.failure()->thread == id;
    if (threads[id].is_live() && !has_failed) trace.ending.push_back(standing_of(id));
  }
  return trace;
}

Standing Narrator::standing_of(ThreadId id) {
  Standing standing{names_.thread(id), "run"};
  standing.location = names_.location(id);
  for (const Hold& hold : kernel_.state().holds) {
    if (hold.owner == id) standing.holds.push_back(names_.lock(hold.lock));
  }
  if (!hopes_[id].empty()) standing.eventually = hopes_[id].front();
  if (!kernel_.can_run(id)) describe_pending(id, standing);
  return standing;
}

void Narrator::describe_pending(ThreadId id, Standing& standing) {
  const Thread& thread = kernel_.state().threads[id];
  const Call& call = kernel_.call_of(id);
  if (thread.phase != Phase::poised && thread.phase != Phase::waiting) {
    standing.op = "lock";
    standing.object = call.op == Op::lock ? names_.target(call, id) : names_.lock(thread.queue);
    if (const Hold* hold = kernel_.hold_on(thread.queue)) {
      standing.awaits = {names_.thread(hold->owner)};
    }
    return;
  }
  standing.op = call.op == Op::sleep ? "sleep" : op_of(call);
  standing.object = names_.target(call, id);
  if (call.op == Op::join || call.op == Op::await_asleep || call.op == Op::stop) {
    standing.awaits = members(static_cast<ThreadId>(call.object), true);
  }
  const auto predicate = predicates_.find(call.object);
  if (call.op == Op::wait && predicate != predicates_.end() && predicate->second != 0) {
    const Kernel::Reading reading = kernel_.probe(predicate->second, call.object);
    if (!reading.failure) standing.predicate = reading.value != 0;
  }
}

std::string Narrator::op_of(const Call& call) {
  static const std::map<Op, const char*> names{{Op::lock, "lock"},
                                               {Op::try_lock, "try-lock"},
                                               {Op::unlock, "unlock"},
                                               {Op::wait, "wait"},
                                               {Op::signal, "signal"},
                                               {Op::broadcast, "broadcast"},
                                               {Op::yield, "yield"},
                                               {Op::join, "join"},
                                               {Op::stop, "stop"},
                                               {Op::interrupt, "interrupt"},
                                               {Op::detach, "detach"},
                                               {Op::sleep, "wake"},
                                               {Op::await_asleep, "await-asleep"}};
  if (call.op == Op::access && call.has(abi::flag::may_commit)) return "compare-exchange";
  const auto found = names.find(call.op);
  return found != names.end() ? found->second : kernel_.text_of(call);
}

std::vector<std::string> Narrator::members(ThreadId group, bool live_only) {
  std::vector<std::string> names;
  const std::vector<Thread>& threads = kernel_.state().threads;
  for (ThreadId id = 0; id < threads.size(); ++id) {
    const bool counts = live_only ? threads[id].is_live() : threads[id].phase != Phase::unused;
    if (counts && threads[id].group == group) names.push_back(names_.thread(id));
  }
  return names;
}

}  // namespace rouse::core
