// Describes requests, and where each thread stands when the trace ends.

#include "core/image/images.hpp"
#include "core/narration/narrator.hpp"
#include "core/narration/source_names.hpp"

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
  standing.location = location_of(id);
  for (const Hold& hold : kernel_.state().holds) {
    if (hold.owner == id) standing.holds.push_back(lock_name(hold.lock));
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
    standing.object = call.op == Op::lock ? object_of(call, id) : lock_name(thread.queue);
    if (const Hold* hold = kernel_.hold_on(thread.queue)) {
      standing.awaits = {names_.thread(hold->owner)};
    }
    return;
  }
  standing.op = call.op == Op::sleep ? "sleep" : op_of(call);
  standing.object = object_of(call, id);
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
  const auto found = names.find(call.op);
  return found != names.end() ? found->second : kernel_.text_of(call);
}

std::string Narrator::object_of(const Call& call, ThreadId user) {
  if (call.target == no_object) return "";
  const bool is_condition =
      call.op == Op::wait || call.op == Op::signal || call.op == Op::broadcast;
  return name_of(call.object,
                 call.target == call.lock ? "mutex"
                 : is_condition           ? "condition"
                                          : "object",
                 user);
}

const std::string& Narrator::lock_name(ObjectId lock) {
  return name_of(kernel_.objects().address(lock), "mutex", no_thread);
}

/// The name that it was declared with, or else its variable's, or else what the user's line calls
/// it.
const std::string& Narrator::name_of(Address object, const std::string& kind, ThreadId user) {
  if (!names_.is_named(object)) {
    const Backtrace frames =
        layout::in_stack(object)
            ? kernel_.process().backtrace(kernel_.state().memory, layout::slot_at(object))
            : Backtrace{};
    std::string name = symbols_.variable_at(object, frames);
    if (name.empty() && user != no_thread) name = operand_in(location_of(user).source, kind);
    names_.guess_object(object, name);
  }
  return names_.object(object, kind);
}

/// An address is shown by a name, which is the same in every process.
std::string Narrator::number_or_pointer(Word value) {
  const auto address = static_cast<Address>(value);
  const bool is_pointer = layout::arena.contains(address) ||
                          image_at(kernel_.process().program().images, address) != nullptr;
  return is_pointer ? "&" + name_of(address, "block", no_thread) : std::to_string(value);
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

Backtrace Narrator::backtrace_of(ThreadId id) {
  return kernel_.process().backtrace(kernel_.state().memory, layout::slot_of_thread(id));
}

}  // namespace rouse::core
