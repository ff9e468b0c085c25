// The lives of threads.

#include <algorithm>
#include <bit>

#include "core/kernel/kernel.hpp"

namespace rouse::core {

Kernel::Answer Kernel::spawn(ThreadId id, const Call& call) {
  std::vector<Thread>& threads = state_.threads;
  // Id 0 stays the main thread's, even after that has gone.
  const auto vacant = std::find_if(threads.begin() + 1, threads.end(),
                                   [](const Thread& t) { return t.phase == Phase::unused; });
  const auto child = static_cast<ThreadId>(vacant - threads.begin());
  if (child == max_threads) {
    return fail({Verdict::error, "{thread} passes rouse's limit of {text} threads at a time", id, 0,
                 std::to_string(max_threads)});
  }
  if (vacant == threads.end()) threads.emplace_back();
  findings_.most_threads = std::max(findings_.most_threads, threads.size());
  const auto how = std::bit_cast<abi::Spawn>(call.value);
  threads[child] = {.request = threads[id].request,
                    .group = how.group < 0 ? child : static_cast<ThreadId>(how.group),
                    .phase = Phase::starting,
                    .fate = how.daemon != 0   ? Fate::stopped
                            : how.number != 0 ? Fate::joined_with_group
                                              : Fate::joined};
  state_.globals.present |= presence_bit(child);
  new_threads_.push_back(child);
  tell(&Observer::on_spawn, id, child, call);
  return child;
}

void Kernel::start_new_threads() {
  // By index, because these threads may spawn more.
  for (std::size_t i = 0; i < new_threads_.size() && !failure_ && !ended_; ++i) {
    if (i == 4 * max_threads) return;
    const ThreadId id = new_threads_[i];
    if (state_.threads[id].phase == Phase::starting) run(id, true);
  }
}

Kernel::Answer Kernel::finish(ThreadId id, const Call& call) {
  const Thread thread = state_.threads[id];
  remove(id);
  if (thread.fate != Fate::detached) {
    state_.threads[id] = {.answer = call.object,
                          .group = thread.group,
                          .phase = Phase::finished,
                          .fate = thread.fate == Fate::stopped ? Fate::joined : thread.fate};
  }
  ended_ = is_alone(id);
  return std::nullopt;
}

Kernel::Answer Kernel::end(ThreadId id, const Call& call) {
  if (call.object != 0) {
    return fail({Verdict::assertion, "{thread} ends the program with exit status {text}", id, 0,
                 std::to_string(call.object)});
  }
  ended_ = true;
  return std::nullopt;
}

void Kernel::remove(ThreadId id) {
  if (state_.threads[id].queue != no_object) dequeue(id, Phase::unused);
  state_.threads[id] = {};
  state_.memory.set(region_of_thread(id), 0);
  for (Hold& hold : state_.holds) {
    if (hold.owner == id) hold.owner = no_thread;
  }
  std::erase_if(state_.summonses, [&](const Summons& s) { return s.by == id || s.waiter == id; });
  if (state_.globals.properties != 0) drop_properties(layout::stack(layout::slot_of_thread(id)));
}

Kernel::Answer Kernel::join(ThreadId id, ThreadId group) {
  if (!is_joinable(group)) {
    return fail(
        {Verdict::misuse, "{thread} joins a thread that is detached or already joined", id});
  }
  if (!holds_any(id)) check_properties(id);
  const Word result = state_.threads[group].answer;
  for (ThreadId member = 0; member < state_.threads.size(); ++member) {
    const Thread& thread = state_.threads[member];
    if (thread.phase == Phase::finished && thread.group == group) forget(member);
  }
  return result;
}

void Kernel::forget(ThreadId id) {
  remove(id);
  if (state_.globals.present != everybody) state_.globals.present &= ~presence_bit(id);
}

Kernel::Answer Kernel::detach(ThreadId id, ThreadId other) {
  if (!is_joinable(other)) {
    return fail(
        {Verdict::misuse, "{thread} detaches a thread that is detached or already joined", id});
  }
  // Its end will order nothing, so from here on any thread may overlap with it.
  state_.globals.present = everybody;
  Thread& thread = state_.threads[other];
  thread.fate = Fate::detached;
  if (!thread.is_live()) thread = {};
  return 0;
}

bool Kernel::is_joinable(ThreadId id) const {
  return id < state_.threads.size() && state_.threads[id].phase != Phase::unused &&
         state_.threads[id].fate != Fate::detached;
}

void Kernel::interrupt(ThreadId id) {
  Thread& thread = state_.threads[id];
  if (thread.phase == Phase::waiting && call_of(id).has(abi::flag::interruptible)) {
    stop_waiting(id, abi::Outcome::interrupted);
  } else if (thread.is_live()) {
    thread.interrupted = 1;
  }
}

bool Kernel::group_has_finished(ThreadId group) const {
  return !is_joinable(group) ||
         std::none_of(state_.threads.begin(), state_.threads.end(), [&](const Thread& thread) {
           return thread.group == group && thread.is_live();
         });
}

bool Kernel::is_alone(ThreadId id) const {
  const auto live = std::count_if(state_.threads.begin(), state_.threads.end(),
                                  [](const Thread& thread) { return thread.is_live(); });
  return live == (state_.threads[id].is_live() ? 1 : 0);
}

}  // namespace rouse::core
