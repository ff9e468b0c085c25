#include "core/kernel/lock_cycles.hpp"

#include <algorithm>
#include <map>

#include "core/kernel/kernel.hpp"

namespace rouse::core {
namespace {

/// The owner of the mutex that the thread waits for with no timeout, or no_thread.
ThreadId awaited_owner(Kernel& kernel, ThreadId id) {
  const Thread& thread = kernel.state().threads[id];
  if (thread.phase != Phase::contending) return no_thread;
  // A timed wait on a condition still needs its mutex back, however long that takes.
  const Call& call = kernel.call_of(id);
  if (call.op == Op::lock && call.has(abi::flag::timed)) return no_thread;
  const Hold* hold = kernel.rules<Locks>().hold_on(thread.queue);
  return hold != nullptr ? hold->owner : no_thread;
}

/// The word that the thread waits on with no timeout, which may be an rwlock, or 0.
Word awaited_word(Kernel& kernel, ThreadId id) {
  if (kernel.state().threads[id].phase != Phase::poised || kernel.can_run(id)) return 0;
  const Call& call = kernel.call_of(id);
  return call.op == Op::await && !call.has(abi::flag::timed) ? call.object : 0;
}

/// For each thread, those that wait for a lock that it holds.
std::vector<std::vector<ThreadId>> waiters_by_holder(Kernel& kernel) {
  const State& state = kernel.state();
  std::vector<std::vector<ThreadId>> waiters(state.threads.size());
  std::multimap<Word, ThreadId> waiters_on_words;
  for (ThreadId id = 0; id < state.threads.size(); ++id) {
    if (const ThreadId owner = awaited_owner(kernel, id); owner != no_thread)
      waiters[owner].push_back(id);
    if (const Word word = awaited_word(kernel, id)) waiters_on_words.emplace(word, id);
  }
  for (ThreadId id = 0; id < state.threads.size() && !waiters_on_words.empty(); ++id) {
    // The modelled library lists the rwlocks that a thread holds in that thread's data.
    std::array<Word, layout::thread_data_size / sizeof(Word)> data{};
    const Placement placement = state.memory.placement_of(id);
    if (!state.threads[id].is_live() ||
        !kernel.process().read(state.memory,
                               in_process(layout::thread_data(placement.slot), placement.process),
                               std::as_writable_bytes(std::span{data})))
      continue;
    for (const Word word : data) {
      const auto lock = abi::word(kernel.process().memory().locate(word, placement.process));
      for (auto [waiter, end] = waiters_on_words.equal_range(lock); waiter != end; ++waiter)
        waiters[id].push_back(waiter->second);
    }
  }
  return waiters;
}

}  // namespace

bool has_mutex_cycle(Kernel& kernel) {
  // This is asked of most states, and in most of them no holder of a mutex waits for another.
  const State& state = kernel.state();
  const auto has_waiting_owner = [&](const Hold& hold) {
    return hold.owner != no_thread && state.threads[hold.owner].phase == Phase::contending;
  };
  if (std::ranges::none_of(state.holds, has_waiting_owner)) return false;
  // A thread waits for at most one other, so each chain is followed until it meets a known thread.
  ThreadSet seen;
  for (const Hold& hold : state.holds) {
    std::size_t length = 0;
    ThreadId last = hold.owner;
    for (; last != no_thread && !seen[last]; last = awaited_owner(kernel, last), ++length)
      seen.set(last);
    for (ThreadId id = hold.owner; last != no_thread && length > 0; --length) {
      if (id == last) return true;
      id = awaited_owner(kernel, id);
    }
  }
  return false;
}

/// Drops each thread that waits for none of the rest, until no more can be dropped (Kahn, 1962).
/// Every thread that is left then waits for another that is left, so there is a cycle among them.
bool has_mixed_lock_cycle(Kernel& kernel) {
  const std::vector<std::vector<ThreadId>> waiters = waiters_by_holder(kernel);
  std::vector<std::size_t> awaited(waiters.size());
  for (const std::vector<ThreadId>& list : waiters) {
    for (const ThreadId waiter : list) ++awaited[waiter];
  }
  std::vector<ThreadId> dropped;
  for (ThreadId id = 0; id < waiters.size(); ++id) {
    if (awaited[id] == 0) dropped.push_back(id);
  }
  for (std::size_t i = 0; i < dropped.size(); ++i) {
    for (const ThreadId waiter : waiters[dropped[i]]) {
      if (--awaited[waiter] == 0) dropped.push_back(waiter);
    }
  }
  return dropped.size() < waiters.size();
}

}  // namespace rouse::core
