#include "core/kernel/idle_threads.hpp"

#include <algorithm>

#include "core/base/function_names.hpp"
#include "core/kernel/kernel.hpp"
#include "core/kernel/stop_requests.hpp"
#include "core/platform/cxx_library.hpp"

namespace rouse::core {
namespace {

/// The outermost function of the user's on the thread's stack.
std::string function_of_thread(Kernel& kernel, ThreadId id) {
  std::string name;
  for (const Frame& frame : kernel.backtrace_of(id)) {
    for (const CodePlace& place : kernel.symbols().places_at(frame.code)) {
      if (!cxx_library::is_library_path(place.path)) name = place.function;
    }
  }
  return short_name(name);
}

std::string place_of_thread(Kernel& kernel, ThreadId id) {
  const Location location = kernel.symbols().user_location(kernel.backtrace_of(id));
  if (location.file.empty()) return "a library's";
  return function_of_thread(kernel, id) + " at " + location.file + ":" +
         std::to_string(location.line);
}

/// The request before which the thread stands, if it is of that kind.
const Call* poised_at(Kernel& kernel, ThreadId id, Op op) {
  if (kernel.state().threads[id].phase != Phase::poised) return nullptr;
  const Call& call = kernel.call_of(id);
  return call.op == op ? &call : nullptr;
}

ThreadId joined_by(Kernel& kernel, ThreadId id) {
  const Call* join = poised_at(kernel, id, Op::join);
  return join != nullptr && !kernel.can_run(id) ? static_cast<ThreadId>(join->object) : no_thread;
}

bool is_in_cycle_of_joins(Kernel& kernel, ThreadId id) {
  for (std::size_t left = kernel.state().threads.size(); left > 0 && id != no_thread; --left)
    id = joined_by(kernel, id);
  return id != no_thread;
}

/// Whether an endless thread could be waiting for what a client would bring. One that wants the
/// server's lock is taken to be the next to accept, if it runs the same function.
bool awaits_work(Kernel& kernel, ThreadId id, const BitSet& servers) {
  const Thread& thread = kernel.state().threads[id];
  const Locks& locks = kernel.rules<Locks>();
  if (thread.endless() == Endless::no || locks.holds_any(id)) return false;
  if (thread.phase == Phase::contending) {
    const Hold* hold = locks.hold_on(thread.queue);
    return hold != nullptr && hold->owner != no_thread && servers[hold->owner] &&
           function_of_thread(kernel, hold->owner) == function_of_thread(kernel, id);
  }
  const Call* await = poised_at(kernel, id, Op::await);
  return thread.phase == Phase::waiting ||
         (await != nullptr && !await->is_systems() && !kernel.can_run(id));
}

}  // namespace

Idleness idleness_of(Kernel& kernel) {
  const std::vector<Thread>& threads = kernel.state().threads;
  const bool by_behaviour = kernel.settings().edition.has(Check::waits_by_behaviour) &&
                            kernel.process().program().has_main;
  Idleness found;
  BitSet joined;
  BitSet servers;
  for (ThreadId id = 0; id < threads.size(); ++id) {
    const Call* await = poised_at(kernel, id, Op::await);
    const ThreadId other = joined_by(kernel, id);
    if (other != no_thread) joined.set(other);
    const bool join_waits =
        by_behaviour && other != no_thread &&
        (is_asked_to_stop(kernel, other, id) || is_in_cycle_of_joins(kernel, id));
    const bool is_at_ease = await != nullptr && await->has(abi::flag::at_ease);
    found.at_ease.set(id, is_at_ease || poised_at(kernel, id, Op::idle) != nullptr ||
                              (poised_at(kernel, id, Op::join) != nullptr && !join_waits));
    if (by_behaviour && await != nullptr && await->has(abi::flag::from_outside)) {
      found.expects_outside = found.expects_outside || is_at_ease;
      servers.set(id, !is_at_ease && !kernel.can_run(id));
    }
  }
  for (ThreadId id = 0; servers.any() && id < threads.size(); ++id) {
    if (joined[id] && threads[id].endless() == Endless::no) servers.reset(id);
  }
  for (ThreadId id = 0; servers.any() && id < threads.size(); ++id)
    found.serving.set(id, servers[id] || awaits_work(kernel, id, servers));
  found.at_ease |= found.serving;
  found.expects_outside = found.expects_outside || servers.any();
  return found;
}

void note_idle(Kernel& kernel, const BitSet& threads) {
  for (ThreadId id = 0; threads.any() && id < kernel.state().threads.size(); ++id) {
    if (threads[id]) kernel.observations().idle_threads.insert(place_of_thread(kernel, id));
  }
}

void end_if_at_rest(Kernel& kernel) {
  const std::vector<Thread>& threads = kernel.state().threads;
  bool has_server = false;
  for (ThreadId id = 0; id < threads.size() && !has_server; ++id) {
    const Call* await = poised_at(kernel, id, Op::await);
    has_server = await != nullptr && await->has(abi::flag::from_outside);
  }
  // Who waits for a client is in the system's memory too, so no other step depends on all threads.
  if (!has_server) return;
  kernel.process().consult(everybody);
  for (ThreadId id = 0; id < threads.size(); ++id) {
    if (kernel.can_run(id) || kernel.rules<Clock>().awaits_alarm(id)) return;
  }
  const Idleness idleness = idleness_of(kernel);
  for (ThreadId id = 0; id < threads.size(); ++id) {
    if (threads[id].is_live() && !idleness.at_ease[id]) return;
  }
  if (idleness.serving.none()) return;
  note_idle(kernel, idleness.serving);
  kernel.end();
}

/// The main thread's locals are often shared. Using a lock counts as reading it.
bool Pollers::is_shared_data(ThreadId id, const Access& access) const {
  const Call& next = kernel_.call_of(id);
  const bool is_local = id != 0 && kernel_.stack_of(id).contains(access.begin);
  const bool is_lock = next.lock != no_object && abi::word(access.begin) == next.object;
  return !is_local && !is_lock && !access.ends_a_life() &&
         is_programs_data(kernel_.process().program(), access.begin);
}

bool Pollers::has_worked(ThreadId id, Id accesses) const {
  constexpr std::array working{Op::signal, Op::broadcast, Op::spawn,
                               Op::wait,   Op::await,     Op::release};
  const Call& next = kernel_.call_of(id);
  return std::ranges::count(working, next.op) > 0 || next.is_systems() ||
         std::ranges::any_of(kernel_.process().accesses(accesses), [&](const Access& access) {
           return access.writes() && is_shared_data(id, access);
         });
}

void Pollers::note_end_of_work() {
  const std::vector<Thread>& threads = kernel_.state().threads;
  for (ThreadId id = 0; id < threads.size(); ++id) {
    if (threads[id].is_live() && threads[id].endless() == Endless::for_good)
      conducts_[function_of_thread(kernel_, id)].runs_out = true;
  }
}

void Pollers::note(ThreadId id, Id accesses) {
  const Thread& thread = kernel_.state().threads[id];
  Process& process = kernel_.process();
  if (process.is_direct() || !seen_.insert({id, thread.request, accesses}).second) return;
  const Call& next = kernel_.call_of(id);
  const bool is_guarded = kernel_.rules<Locks>().holds_any(id);
  Conduct own{.prints = next.op == Op::print, .works = has_worked(id, accesses)};
  for (const Access& access : process.accesses(accesses)) {
    if (!is_shared_data(id, access)) continue;
    std::set<Address>& words = access.writes() ? written_words_ : own.polled_words;
    if (!access.writes() && !is_guarded && !access.is_atomic()) continue;
    for (Address word = access.begin / sizeof(int); word * sizeof(int) < access.end(); ++word)
      words.insert(word);
  }
  if (thread.endless() != Endless::for_good) return;
  Conduct& conduct = conducts_[function_of_thread(kernel_, id)];
  if (conduct.polled_words.empty()) conduct.place = place_of_thread(kernel_, id);
  conduct.polled_words.merge(own.polled_words);
  conduct.prints = conduct.prints || own.prints;
  conduct.works = conduct.works || own.works;
}

/// To print what others have written is work too.
std::vector<std::string> Pollers::without_work() const {
  const auto is_written = [&](Address word) { return written_words_.contains(word); };
  std::vector<std::string> places;
  for (const auto& entry : conducts_) {
    const Conduct& conduct = entry.second;
    const bool ever_works =
        conduct.works || (conduct.prints && std::ranges::any_of(conduct.polled_words, is_written));
    if (!conduct.polled_words.empty() && (!ever_works || conduct.runs_out))
      places.push_back(conduct.place);
  }
  return places;
}

}  // namespace rouse::core
