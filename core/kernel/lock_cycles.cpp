#include "core/kernel/lock_cycles.hpp"

#include <algorithm>

#include "core/kernel/kernel.hpp"

namespace rouse::core {
namespace {

/// The modelled library lists a thread's rwlocks in its data.
bool holds_rwlock(Kernel& kernel, ThreadId id, Word lock) {
  std::array<Word, layout::thread_data_size / sizeof(Word)> data{};
  return kernel.process().read(kernel.state().memory,
                               layout::thread_data(layout::slot_of_thread(id)),
                               std::as_writable_bytes(std::span{data})) &&
         std::ranges::count(data, lock) > 0;
}

ThreadSet awaited_holders(Kernel& kernel, ThreadId id) {
  const std::vector<Thread>& threads = kernel.state().threads;
  const Thread& thread = threads[id];
  ThreadSet holders;
  if ((thread.phase != Phase::contending && thread.phase != Phase::poised) || kernel.can_run(id))
    return holders;
  const Call& call = kernel.call_of(id);
  if (call.op != Op::wait && call.has(abi::flag::timed)) return holders;
  for (std::size_t other = 0; other < threads.size(); ++other) {
    holders[other] = threads[other].is_live() &&
                     (thread.phase == Phase::contending
                          ? kernel.rules<Locks>().holds(other, thread.queue)
                          : call.op == Op::await && holds_rwlock(kernel, other, call.object));
  }
  return holders;
}

}  // namespace

bool has_mixed_lock_cycle(Kernel& kernel) {
  std::vector<ThreadSet> awaited;
  ThreadSet stuck;
  for (std::size_t id = 0; id < kernel.state().threads.size(); ++id)
    stuck[id] = awaited.emplace_back(awaited_holders(kernel, id)).any();
  for (ThreadSet before; stuck != std::exchange(before, stuck);) {
    for (std::size_t id = 0; id < awaited.size(); ++id) stuck[id] = (awaited[id] & stuck).any();
  }
  return stuck.any();
}

}  // namespace rouse::core
