// Describes requests, and where each thread stands between steps.

#include <algorithm>
#include <unordered_set>

#include "core/guest/real_files.hpp"
#include "core/kernel/probes.hpp"
#include "core/narration/narrator.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {

namespace {

Place place_of(Phase phase, bool is_blocked) {
  switch (phase) {
    case Phase::contending:
      return Place::entry;
    case Phase::waiting:
      return Place::waiting;
    case Phase::urgent:
      return Place::urgent;
    case Phase::promised:
      return Place::promised;
    default:
      return is_blocked ? Place::blocked : Place::ready;
  }
}

}  // namespace

Trace Narrator::trace() {
  Trace trace = trace_;
  // A condition on which nobody has waited is shown with the lock of its signaller.
  for (const auto& entry : signalled_under_) {
    const auto has_it = [&](const Monitor& m) {
      return std::count(m.conditions.begin(), m.conditions.end(), entry.first) > 0;
    };
    if (std::none_of(trace.monitors.begin(), trace.monitors.end(), has_it))
      monitor_of(trace.monitors, entry.second).add(entry.first);
  }
  const Process& process = kernel_.process();
  trace.racing = process.words().saved(process.program().images);
  trace.additions = process.program().loader->additions();
  const std::vector<Thread>& threads = kernel_.state().threads;
  for (ThreadId id = 0; id < threads.size(); ++id) {
    const bool has_failed = kernel_.failure() && kernel_.failure()->thread == id;
    if (threads[id].is_live() && !has_failed) trace.ending.push_back(status_of(id));
  }
  failure_.complete_stacks(trace);
  add_causes_in_system(trace);
  for (const std::string& path : kernel_.observations().files)
    trace.files[path] = fingerprint_of(real_file(path, true));
  if (reorderings_) reorderings_->add_to(trace);
  if (variables_) variables_->prune(trace);
  return trace;
}

void Narrator::note_locks_at_fork(ThreadId parent, ThreadId child) {
  const State& state = kernel_.state();
  for (const Hold& hold : state.holds) {
    const Address lock = kernel_.objects().address(hold.lock);
    if (hold.owner == parent || hold.owner == no_thread ||
        state.threads[hold.owner].process != state.threads[parent].process)
      continue;
    locks_at_fork_[in_process(local_address(lock), state.threads[child].process)] =
        names_.thread(parent) + " forks (" + describe(names_.location(parent)) + ") while " +
        names_.thread(hold.owner) + " holds " + names_.lock(hold.lock) +
        ". The child gets a locked copy, and no thread that could release it. Take the lock around "
        "the fork, as with pthread_atfork, or let the child only call exec.";
  }
}

void Narrator::add_causes_in_system(Trace& trace) {
  for (ThreadStatus& status : trace.ending) {
    const Thread& thread = kernel_.state().threads[status.id];
    if (status.op == Operation::run || kernel_.failure()) continue;
    if (const auto held = locks_at_fork_.find(kernel_.objects().address(thread.queue));
        held != locks_at_fork_.end() && thread.phase == Phase::contending) {
      trace.causes.push_back({ReasonKind::lock_held_at_fork, held->second});
      status.awaits = {"a thread that the fork did not copy"};
    }
    if (const std::optional<Reason> cause = status.op == Operation::system_call
                                                ? system_.hidden_end_of_file(status.id)
                                                : std::nullopt)
      trace.causes.push_back(*cause);
  }
  std::ranges::copy(system_.causes(), std::back_inserter(trace.causes));
}

void Narrator::note_signaller(ThreadId id, const std::string& condition) {
  std::vector<Hold> holds = kernel_.state().holds;
  std::erase_if(holds, [&](const Hold& hold) { return hold.owner != id; });
  if (holds.size() == 1) signalled_under_[condition] = names_.lock(holds.front().lock);
}

void Narrator::record_statuses() {
  const std::vector<Thread>& threads = kernel_.state().threads;
  std::vector<ThreadStatus> present;
  std::vector<ThreadStatus> changes;
  std::unordered_set<std::string> names;
  // Both lists are in the order of ids.
  auto old = statuses_.begin();
  for (ThreadId id = 0; id < threads.size(); ++id) {
    if (!threads[id].is_live()) continue;
    const ThreadStatus& now = present.emplace_back(status_of(id));
    names.insert(now.thread);
    while (old != statuses_.end() && old->id < id) ++old;
    if (old == statuses_.end() || *old != now) changes.push_back(now);
  }
  for (const ThreadStatus& before : statuses_) {
    if (!names.contains(before.thread))
      changes.push_back(
          {.thread = before.thread, .op = Operation::finish, .place = Place::finished});
  }
  statuses_ = std::move(present);
  update(trace_.steps.empty() ? trace_.initial_statuses : trace_.steps.back().statuses, changes);
}

ThreadStatus Narrator::status_of(ThreadId id) {
  ThreadStatus status{names_.thread(id), Operation::run};
  status.location = names_.location(id);
  status.within = library_call(id);
  status.holds = locks_of(id);
  if (!eventually_labels_[id].empty()) status.eventually = eventually_labels_[id].front();
  if (!kernel_.can_run(id)) describe_pending(id, status);

  const Thread& thread = kernel_.state().threads[id];
  status.id = id;
  status.rank = thread.rank;
  status.place = place_of(thread.phase, status.op != Operation::run);
  if (thread.queue == no_object) return status;
  const Call& call = kernel_.call_of(id);
  if (call.op == Op::lock) {
    status.lock = monitor_of(trace_.monitors, names_.target(call, id)).lock;
  } else if (const ObjectId lock = thread.phase == Phase::waiting ? call.lock : thread.queue;
             lock != no_object) {
    status.lock = names_.lock(lock);
  }
  if (call.op == Op::wait) status.predicate = predicate_of(id);
  return status;
}

/// The condition's own predicate, or else what the thread would do if it woke now. That it would go
/// on means something only once it has been seen to stay.
std::optional<bool> Narrator::predicate_of(ThreadId id) {
  const Call& call = kernel_.call_of(id);
  const auto declared = predicates_.find(call.object);
  if (declared != predicates_.end() && declared->second != 0) {
    const Reading reading = probe(kernel_, declared->second, call.object);
    return reading.failure ? std::nullopt : std::optional{reading.value != 0};
  }
  if (kernel_.rules<Locks>().hold_on(call.lock) != nullptr) return std::nullopt;
  if (!would_sleep_again(id)) return rechecking_[id] ? std::optional{true} : std::nullopt;
  rechecking_.set(id);
  return false;
}

bool Narrator::would_sleep_again(ThreadId id) {
  constexpr int most_requests = 16;
  const Call& wait = kernel_.call_of(id);
  Snapshot memory = kernel_.state().memory;
  Word answer = 0;
  for (int i = 0; i < most_requests; ++i) {
    const Call& next = kernel_.objects().call(
        kernel_.process().resume(memory, layout::slot_of_thread(id), answer));
    if (!next.only_looks()) return next.op == Op::wait && next.target == wait.target;
    if (next.op == Op::waiters) return false;
    answer = next.op == Op::now ? kernel_.state().slices.clock.now : next.op == Op::holds ? 1 : 0;
  }
  return false;
}

void Narrator::describe_pending(ThreadId id, ThreadStatus& status) {
  const Thread& thread = kernel_.state().threads[id];
  const Call& call = kernel_.call_of(id);
  if (thread.phase != Phase::poised && thread.phase != Phase::waiting) {
    status.op = Operation::lock;
    status.object = call.op == Op::lock ? names_.target(call, id) : names_.lock(thread.queue);
    if (const Hold* hold = kernel_.rules<Locks>().hold_on(thread.queue)) {
      status.awaits = {names_.thread(hold->owner)};
    }
    return;
  }
  if (call.is_systems()) {
    const Event& wait = system_.wait_of(id);
    status.op = wait.op == Operation::system_call ? wait.op : Operation::sleep;
    status.object = wait.object;
    return;
  }
  status.op = call.op == Op::sleep ? Operation::sleep : op_of(call);
  status.object = names_.target(call, id);
  if (call.op == Op::join || call.op == Op::await_asleep || call.op == Op::stop) {
    status.awaits = members(static_cast<ThreadId>(call.object), true);
  }
}

Operation Narrator::op_of(const Call& call) {
  static const std::map<Op, Operation::Kind> kinds{
      {Op::lock, Operation::lock},           {Op::try_lock, Operation::try_lock},
      {Op::unlock, Operation::unlock},       {Op::wait, Operation::wait},
      {Op::signal, Operation::signal},       {Op::broadcast, Operation::broadcast},
      {Op::yield, Operation::yield},         {Op::idle, Operation::idle},
      {Op::join, Operation::join},           {Op::stop, Operation::stop},
      {Op::interrupt, Operation::interrupt}, {Op::detach, Operation::detach},
      {Op::sleep, Operation::wake},          {Op::await_asleep, Operation::await_asleep}};
  if (call.op == Op::access && call.has(abi::flag::may_commit)) return Operation::compare_exchange;
  const auto found = kinds.find(call.op);
  return found != kinds.end() ? found->second : Operation::named(kernel_.text_of(call));
}

std::vector<std::string> Narrator::locks_of(ThreadId id) {
  std::vector<std::string> locks;
  for (const Hold& hold : kernel_.state().holds) {
    if (hold.owner == id) locks.push_back(names_.lock(hold.lock));
  }
  return locks;
}

std::string Narrator::library_call(ThreadId id) {
  if (!trace_.folds) return "";
  const Backtrace backtrace = kernel_.backtrace_of(id);
  const std::vector<std::string> headers = symbols_.headers_behind(backtrace);
  const bool is_prebuilt = symbols_.is_inside_prebuilt(backtrace);
  if (headers.empty() && !is_prebuilt) return "";
  const std::string call = symbols_.library_call(backtrace);
  if (symbols_.user_location(backtrace).file.empty() || (is_prebuilt && call.empty()))
    return "the library";
  return !is_prebuilt && cxx_library::is_one_operation(headers.back(), call) ? "" : call + "()";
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
