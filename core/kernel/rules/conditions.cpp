#include "core/kernel/rules/conditions.hpp"

#include <algorithm>

#include "core/kernel/kernel.hpp"

namespace rouse::core {

using abi::Outcome;
using abi::word;

void Conditions::identify(Call& call) {
  if (call.op == Op::wait && call.other != 0) call.lock = objects_.id_of(call.other);
  call.target = objects_.id_of(call.object);
}

bool Conditions::pauses_before(ThreadId id, const Call& call) {
  if (call.has(abi::flag::continued)) return false;
  if (call.op != Op::wait) return pauses_if_observed(id, {call.target, Objects::wait_sets});
  // Without a lock it is a futex, whose check and sleep are one indivisible operation.
  return call.lock != no_object &&
         pauses_if_observed(id, {call.target, call.lock, Objects::wait_sets, Objects::holders});
}

Answer Conditions::perform(ThreadId id, const Call& call) {
  switch (call.op) {
    case Op::wait:
      return wait(id, call);
    case Op::signal:
      return signal(id, call);
    case Op::broadcast:
      return broadcast(id, call);
    default:
      return count_waiters(id, call);
  }
}

Answer Conditions::complete(ThreadId id, const Call& call, Word answer) {
  return call.op == Op::broadcast && !state_.pending_signals.empty() ? deliver_pending_signals(id)
                                                                     : answer;
}

void Conditions::add_conflicts(ThreadId id, const Call& call, Action& action) {
  action.footprint.add(of_object(call.target), Use::write);
  if (call.lock != no_object) action.footprint.add(of_object(call.lock), Use::write);
  mark_unusual(id, action);
}

void Conditions::on_thread_gone(ThreadId id) {
  std::erase_if(state_.pending_signals,
                [&](const PendingSignal& s) { return s.by == id || s.waiter == id; });
}

void Conditions::list_moves(std::vector<Move>& moves, bool /*stalled*/) {
  if (state_.slices.choices.spurious_left == 0) return;
  const auto count = static_cast<ThreadId>(state_.threads.size());
  for (ThreadId id = 0; id < count; ++id) {
    if (state_.threads[id].phase == Phase::waiting)
      moves.push_back({MoveKind::spurious_wakeup, id});
  }
}

void Conditions::take(Move move) {
  if (move.kind != MoveKind::spurious_wakeup) return;
  kernel_.rules<Choices>().spend_spurious();
  stop_waiting(move.thread, Outcome::done);
}

void Conditions::add_move_conflicts(Move move, Action& action) {
  if (move.kind != MoveKind::spurious_wakeup) return;
  const Call& call = kernel_.call_of(move.thread);
  for (const Resource resource : {of_object(call.target), of_object(call.lock), spurious_budget})
    action.footprint.add(resource, Use::write);
}

Answer Conditions::wait(ThreadId id, const Call& call) {
  const Thread& thread = state_.threads[id];
  const bool has_lock = call.lock != no_object;
  const bool lacks_lock = has_lock && !kernel_.rules<Locks>().holds(id, call.lock);
  if (lacks_lock && !kernel_.goes_on_after({Verdict::misuse,
                                            "{thread} waits on {object} without holding its lock",
                                            id, objects_.address(call.target)}))
    return std::nullopt;
  if (has_lock && objects_.has_several_locks(call.target, call.lock) &&
      settings_.edition.has(Check::silent_misuse) && has_other_lock(call) &&
      !kernel_.goes_on_after(
          {Verdict::misuse,
           "{thread} waits on {object} with one mutex while another thread waits on "
           "it with a different one",
           id, objects_.address(call.target)}))
    return std::nullopt;
  if (kernel_.rules<Threads>().takes_interrupt(id, call)) return word(Outcome::interrupted);
  if (WeakMemory* weak = kernel_.weak_memory();
      weak != nullptr && !has_lock && weak->catch_up(id, call.target))
    return word(Outcome::done);
  kernel_.observations().has_waited = true;
  objects_.use_condition(call.target, {&call.lock, has_lock ? 1U : 0U});
  kernel_.queues().enqueue(id, Phase::waiting, call.target);
  if (lacks_lock) {
    kernel_.rules<Locks>().drop_hold(call.lock);
  } else if (has_lock) {
    kernel_.rules<Locks>().release(id, call.lock);
  }
  // A wait whose deadline has already passed returns at once. That does not hold if the step began
  // with the wait: time may then have run out during the pause, and the timeout is left as a move.
  if (call.has(abi::flag::timed) && thread.alarm == 0 && kernel_.has_resumed())
    stop_waiting(id, Outcome::timed_out);
  return std::nullopt;
}

bool Conditions::has_other_lock(const Call& wait) {
  kernel_.process().consult(everybody);
  return std::ranges::any_of(state_.threads, [&](const Thread& thread) {
    return thread.phase == Phase::waiting && thread.queue == wait.target &&
           objects_.call(thread.request).lock != wait.lock;
  });
}

Answer Conditions::signal(ThreadId id, const Call& call) {
  find_waiters(id, call);
  if (waiters_.empty()) return 0;
  if (settings_.wake == Order::any) kernel_.tell(&Observer::on_pick, waiters_);
  return wake(id, pick_waiter()) ? Answer{1} : std::nullopt;
}

Answer Conditions::broadcast(ThreadId id, const Call& call) {
  find_waiters(id, call);
  if (waiters_.empty()) return 0;
  // A futex's wake may name the most waiters that it wakes. Each that it leaves is a choice.
  while (call.other != 0 && std::cmp_greater(waiters_.size(), call.other))
    waiters_.erase(waiters_.begin() + kernel_.choose(waiters_.size()));
  const bool order_is_lost = std::all_of(waiters_.begin(), waiters_.end(), [&](ThreadId waiter) {
    const ObjectId lock = kernel_.call_of(waiter).lock;
    return lock == no_object ||
           (settings_.entry == Order::any && discipline(id, lock) == Semantics::mesa);
  });
  if (order_is_lost) {
    for (const ThreadId waiter : waiters_) wake(id, waiter);
    return static_cast<Word>(waiters_.size());
  }
  for (const ThreadId waiter : waiters_) state_.pending_signals.push_back({id, waiter});
  std::sort(state_.pending_signals.begin(), state_.pending_signals.end());
  return deliver_pending_signals(id);
}

Answer Conditions::deliver_pending_signals(ThreadId id) {
  for (;;) {
    waiters_.clear();
    for (const PendingSignal& pending : state_.pending_signals) {
      if (pending.by == id) waiters_.push_back(pending.waiter);
    }
    if (waiters_.empty()) return 1;
    if (!wake(id, pick_waiter())) return std::nullopt;
  }
}

Word Conditions::count_waiters(ThreadId id, const Call& call) {
  kernel_.observations().watches_waiters = true;
  find_waiters(id, call);
  return static_cast<Word>(waiters_.size());
}

void Conditions::find_waiters(ThreadId id, const Call& call) {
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

ThreadId Conditions::pick_waiter() {
  if (settings_.wake == Order::any) return waiters_[kernel_.choose(waiters_.size())];
  return *std::min_element(waiters_.begin(), waiters_.end(), [&](ThreadId a, ThreadId b) {
    return state_.threads[a].rank < state_.threads[b].rank;
  });
}

Semantics Conditions::discipline(ThreadId signaller, ObjectId lock) const {
  return settings_.semantics != Semantics::mesa && kernel_.rules<Locks>().holds(signaller, lock)
             ? settings_.semantics
             : Semantics::mesa;
}

/// Returns whether the signaller goes on.
bool Conditions::wake(ThreadId signaller, ThreadId waiter) {
  kernel_.tell(&Observer::on_wake, waiter);
  const ObjectId lock = kernel_.call_of(waiter).lock;
  const Semantics semantics = discipline(signaller, lock);
  stop_waiting(waiter, Outcome::done);
  if (semantics == Semantics::mesa) return true;
  if (semantics == Semantics::signal_and_exit) {
    kernel_.queues().dequeue(waiter, Phase::ready);
    kernel_.queues().enqueue(waiter, Phase::promised, lock);
    return true;
  }
  kernel_.rules<Locks>().hand_over(signaller, waiter, lock);
  kernel_.queues().enqueue(signaller,
                           semantics == Semantics::hoare ? Phase::urgent : Phase::contending, lock);
  state_.threads[signaller].answer = 1;
  return false;
}

void Conditions::stop_waiting(ThreadId id, Outcome outcome) {
  kernel_.queues().dequeue(id, Phase::ready);
  state_.threads[id].answer = word(outcome);
  if (!state_.pending_signals.empty()) {
    std::erase_if(state_.pending_signals,
                  [&](const PendingSignal& pending) { return pending.waiter == id; });
  }
  const Call& call = kernel_.call_of(id);
  if (outcome == Outcome::interrupted && call.has(abi::flag::as_by_signal)) return;
  if (const ObjectId lock = call.lock; lock != no_object) {
    kernel_.queues().enqueue(id, Phase::contending, lock);
  }
}

}  // namespace rouse::core
