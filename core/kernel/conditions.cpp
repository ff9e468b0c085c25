// Conditions, and the four signal disciplines.

#include <algorithm>

#include "core/kernel/kernel.hpp"

namespace rouse::core {

using abi::Outcome;
using abi::word;

Kernel::Answer Kernel::wait(ThreadId id, const Call& call) {
  Thread& thread = state_.threads[id];
  const bool has_lock = call.lock != no_object;
  if (has_lock && !holds(id, call.lock)) {
    return fail({Verdict::misuse, "{thread} waits on {object} without holding its lock", id,
                 objects_.address(call.target)});
  }
  if (is_interrupted(id, call)) {
    thread.interrupted = 0;
    return word(Outcome::interrupted);
  }
  objects_.use_condition(call.target, {&call.lock, has_lock ? 1U : 0U});
  enqueue(id, Phase::waiting, call.target);
  if (has_lock) release(id, call.lock);
  // After a pause, the time may have run out only because the timer was started before it.
  if (call.has(abi::flag::timed) && thread.alarm == 0 && has_resumed_)
    stop_waiting(id, Outcome::timed_out);
  return std::nullopt;
}

Kernel::Answer Kernel::signal(ThreadId id, const Call& call) {
  find_waiters(id, call);
  if (waiters_.empty()) return 0;
  if (settings_.wake == Order::any) tell(&Observer::on_pick, waiters_);
  return wake(id, pick_waiter()) ? Answer{1} : std::nullopt;
}

Kernel::Answer Kernel::broadcast(ThreadId id, const Call& call) {
  find_waiters(id, call);
  if (waiters_.empty()) return 0;
  const bool order_is_lost = std::all_of(waiters_.begin(), waiters_.end(), [&](ThreadId waiter) {
    const ObjectId lock = call_of(waiter).lock;
    return lock == no_object ||
           (settings_.entry == Order::any && discipline(id, lock) == Semantics::mesa);
  });
  if (order_is_lost) {
    for (const ThreadId waiter : waiters_) wake(id, waiter);
    return static_cast<Word>(waiters_.size());
  }
  for (const ThreadId waiter : waiters_) state_.summonses.push_back({id, waiter});
  std::sort(state_.summonses.begin(), state_.summonses.end());
  return serve_summonses(id);
}

Kernel::Answer Kernel::serve_summonses(ThreadId id) {
  for (;;) {
    waiters_.clear();
    for (const Summons& summons : state_.summonses) {
      if (summons.by == id) waiters_.push_back(summons.waiter);
    }
    if (waiters_.empty()) return 1;
    if (!wake(id, pick_waiter())) return std::nullopt;
  }
}

Word Kernel::count_waiters(ThreadId id, const Call& call) {
  find_waiters(id, call);
  return static_cast<Word>(waiters_.size());
}

void Kernel::find_waiters(ThreadId id, const Call& call) {
  held_.clear();
  for (const Hold& hold : state_.holds) {
    if (hold.owner == id) held_.push_back(hold.lock);
  }
  objects_.use_condition(call.target, held_);

  waiters_.clear();
  const auto count = static_cast<ThreadId>(state_.threads.size());
  for (ThreadId other = 0; other < count; ++other) {
    const Thread& thread = state_.threads[other];
    if (thread.queue == call.target && thread.phase == Phase::waiting) waiters_.push_back(other);
  }
}

ThreadId Kernel::pick_waiter() {
  if (settings_.wake == Order::any) return waiters_[choose(waiters_.size())];
  return *std::min_element(waiters_.begin(), waiters_.end(), [&](ThreadId a, ThreadId b) {
    return state_.threads[a].rank < state_.threads[b].rank;
  });
}

Semantics Kernel::discipline(ThreadId signaller, ObjectId lock) const {
  return settings_.semantics != Semantics::mesa && holds(signaller, lock) ? settings_.semantics
                                                                          : Semantics::mesa;
}

/// Returns whether the signaller goes on.
bool Kernel::wake(ThreadId signaller, ThreadId waiter) {
  tell(&Observer::on_wake, waiter);
  const ObjectId lock = call_of(waiter).lock;
  const Semantics semantics = discipline(signaller, lock);
  stop_waiting(waiter, Outcome::done);
  if (semantics == Semantics::mesa) return true;
  if (semantics == Semantics::signal_and_exit) {
    dequeue(waiter, Phase::ready);
    enqueue(waiter, Phase::promised, lock);
    return true;
  }
  hand_over(signaller, waiter, lock);
  enqueue(signaller, semantics == Semantics::hoare ? Phase::urgent : Phase::contending, lock);
  state_.threads[signaller].answer = 1;
  return false;
}

void Kernel::stop_waiting(ThreadId id, Outcome outcome) {
  dequeue(id, Phase::ready);
  state_.threads[id].answer = word(outcome);
  if (!state_.summonses.empty()) {
    std::erase_if(state_.summonses, [&](const Summons& summons) { return summons.waiter == id; });
  }
  if (const ObjectId lock = call_of(id).lock; lock != no_object) {
    enqueue(id, Phase::contending, lock);
  }
}

}  // namespace rouse::core
