#include "core/kernel/rules/locks.hpp"

#include <algorithm>

#include "core/kernel/kernel.hpp"
#include "core/kernel/lock_cycles.hpp"

namespace rouse::core {

using abi::Outcome;
using abi::Retired;
using abi::word;

namespace {

std::vector<Hold>::iterator place_of(std::vector<Hold>& holds, ObjectId lock) {
  return std::find_if(holds.begin(), holds.end(), [&](const Hold& h) { return h.lock >= lock; });
}

}  // namespace

const Hold* Locks::search_holds(ObjectId lock) const {
  const auto found = std::ranges::lower_bound(state_.holds, lock, {}, &Hold::lock);
  return found != state_.holds.end() && found->lock == lock ? &*found : nullptr;
}

bool Locks::holds_any(ThreadId id) const {
  return std::any_of(state_.holds.begin(), state_.holds.end(),
                     [&](const Hold& hold) { return hold.owner == id; });
}

bool Locks::pauses_before(ThreadId id, const Call& call) {
  if (call.op == Op::unlock)
    return !call.has(abi::flag::everywhere) &&
           pauses_if_observed(id, {call.target, Objects::holders});
  if (call.op == Op::holds || reenters(id, call)) return false;
  if (call.op == Op::try_lock || call.has(abi::flag::timed)) objects_.observe(call.lock);
  return true;
}

void Locks::on_pause(ThreadId id, const Call& call) {
  // Under `--entry fifo` the thread has yet to join the queue, in a move of its own.
  if (call.op == Op::lock && settings_.entry == Order::any) lock(id, call);
}

Answer Locks::perform(ThreadId id, const Call& call) {
  switch (call.op) {
    case Op::lock:
      if (kernel_.rules<Threads>().takes_interrupt(id, call)) return word(Outcome::interrupted);
      return lock(id, call);
    case Op::try_lock:
      return try_lock(id, call);
    case Op::unlock:
      return unlock(id, call);
    default:
      return holds(id, call.lock) ? hold_on(call.lock)->levels + 1 : 0;
  }
}

void Locks::add_conflicts(ThreadId id, const Call& call, Action& action) {
  if (call.op == Op::unlock) return action.footprint.add(of_object(call.lock), Use::enable);
  if (call.op == Op::holds || (call.op == Op::lock && reenters(id, call))) return;
  action.footprint.add(of_object(call.lock), Use::write);
  mark_unusual(id, action);
}

void Locks::on_thread_gone(ThreadId id) {
  for (Hold& hold : state_.holds) {
    if (hold.owner == id) hold.owner = no_thread;
  }
}

void Locks::admit(ThreadId id) {
  const ObjectId lock = state_.threads[id].queue;
  if (objects_.keeps_delays()) kernel_.rules<Clock>().note_wait(id);
  kernel_.queues().dequeue(id, Phase::poised);
  acquire(id, lock);
}

void Locks::acquire(ThreadId id, ObjectId lock) {
  const Hold hold{lock, id, std::exchange(state_.threads[id].levels, 0)};
  state_.holds.insert(place_of(state_.holds, lock), hold);
}

Answer Locks::lock(ThreadId id, const Call& call) {
  if (!reenters(id, call)) {
    kernel_.queues().enqueue(id, Phase::contending, call.lock);
    return std::nullopt;
  }
  if (++place_of(state_.holds, call.lock)->levels == 0) {
    return kernel_.fail({Verdict::error,
                         "{thread} passes rouse's limit of 65536 levels of {object}", id,
                         objects_.address(call.lock)});
  }
  return word(Outcome::done);
}

Answer Locks::try_lock(ThreadId id, const Call& call) {
  if (reenters(id, call)) return lock(id, call);
  const bool has_queue =
      settings_.entry == Order::fifo &&
      std::any_of(state_.threads.begin(), state_.threads.end(), [&](const Thread& thread) {
        return thread.phase == Phase::contending && thread.queue == call.lock;
      });
  if (has_queue || hold_on(call.lock) != nullptr) {
    kernel_.observations().has_peeked = true;
    return word(Outcome::busy);
  }
  acquire(id, call.lock);
  return word(Outcome::done);
}

void Locks::copy_holds(ThreadId parent, ThreadId child) {
  const ProcessId from = state_.threads[parent].process;
  for (const Hold& hold : std::vector(state_.holds)) {
    const Address lock = objects_.address(hold.lock);
    const Address copy =
        kernel_.process().memory().locate(local_address(lock), state_.threads[child].process);
    if (process_at(lock) != from || process_at(copy) == 0) continue;
    const ObjectId id = objects_.id_of(static_cast<Word>(copy));
    state_.holds.insert(place_of(state_.holds, id),
                        {id, hold.owner == parent ? child : no_thread, hold.levels});
  }
}

void Locks::drop_holds_in(ProcessId process) {
  std::erase_if(state_.holds, [&](const Hold& hold) {
    const Address lock = objects_.address(hold.lock);
    return process_at(lock) == process && !layout::file_contents.contains(lock);
  });
}

Answer Locks::unlock(ThreadId id, const Call& call) {
  if (call.has(abi::flag::everywhere)) return drop_hold(call.lock), 0;
  if (!holds(id, call.lock)) {
    if (!kernel_.goes_on_after({Verdict::misuse,
                                "{thread} unlocks {object}, which it does not hold", id,
                                objects_.address(call.lock)}))
      return std::nullopt;
    drop_hold(call.lock);
    return 0;
  }
  if (std::uint16_t& levels = place_of(state_.holds, call.lock)->levels; levels > 0) {
    --levels;
  } else {
    release(id, call.lock);
  }
  return 0;
}

void Locks::release(ThreadId id, ObjectId lock) {
  if (settings_.semantics == Semantics::hoare ||
      settings_.semantics == Semantics::signal_and_exit) {
    // The lock may be owed to somebody. Signallers that gave it up get it back last in, first out;
    // waiters to whom it was promised get it in order.
    ThreadId heir = no_thread;
    for (ThreadId other = 0; other < state_.threads.size(); ++other) {
      const Thread& thread = state_.threads[other];
      if (thread.queue != lock) continue;
      const bool is_top = heir == no_thread || thread.rank > state_.threads[heir].rank;
      if (thread.phase == Phase::urgent ? is_top
                                        : thread.phase == Phase::promised && thread.rank == 0) {
        heir = other;
      }
    }
    if (heir != no_thread) return hand_over(id, heir, lock);
  }
  const auto hold = place_of(state_.holds, lock);
  state_.threads[id].levels = hold->levels;
  state_.holds.erase(hold);
  kernel_.rules<Properties>().check(id);
}

void Locks::hand_over(ThreadId from, ThreadId to, ObjectId lock) {
  Hold& hold = *place_of(state_.holds, lock);
  state_.threads[from].levels = hold.levels;
  hold = {lock, to, std::exchange(state_.threads[to].levels, 0)};
  kernel_.queues().dequeue(to, Phase::ready);
  kernel_.tell(&Observer::on_handover, from, to, lock);
  kernel_.rules<Properties>().check(from);
}

void Locks::check_frees(ThreadId id, Id accesses) {
  if (!settings_.edition.has(Check::silent_misuse)) return;
  // Frees come first in a list, so the first other access ends the search.
  for (const Access& access : kernel_.process().accesses(accesses)) {
    if (access.kind != AccessKind::free) return;
    for (std::size_t i = state_.holds.size(); i-- > 0;) {
      const Hold hold = state_.holds[i];
      const Address lock = objects_.address(hold.lock);
      if (hold.owner == id && Range{access.begin, access.end()}.contains(lock) &&
          kernel_.call_of(id).op != Op::fail &&
          kernel_.goes_on_after(
              {Verdict::misuse, "{thread} frees {object} while it is locked", id, lock}))
        drop_hold(hold.lock);
    }
  }
}

void Locks::drop_hold(ObjectId lock) {
  kernel_.process().consult(everybody);
  if (hold_on(lock) != nullptr) state_.holds.erase(place_of(state_.holds, lock));
}

LockWait Locks::wait_of(ThreadId id) const {
  const Thread& thread = state_.threads[id];
  if (thread.phase != Phase::contending) return {};
  const Call& call = kernel_.call_of(id);
  const bool may_give_up = call.op == Op::lock && call.has(abi::flag::timed);
  LockWait wait;
  for (const Hold& hold : state_.holds) {
    if (hold.owner == id && !may_give_up)
      wait = {wait.held | LockWait::bit_of(hold.lock), LockWait::bit_of(thread.queue)};
  }
  return wait;
}

bool Locks::has_cycle() const {
  return settings_.edition.has(Check::lock_cycles) && has_mutex_cycle(kernel_);
}

Answer Locks::destroy(ThreadId id, const Call& call) {
  const bool initialises = call.other != 0;
  if (initialises && !settings_.edition.has(Check::silent_misuse)) return 0;
  const auto misuse = [&](const char* sentence) {
    return Failure{Verdict::misuse, sentence, id, objects_.address(call.target),
                   initialises ? "initialises" : "destroys"};
  };
  if (const Hold* hold = hold_on(call.target)) {
    if (!kernel_.goes_on_after(misuse("{thread} {text} {object} while it is locked")))
      return std::nullopt;
    if (!initialises && hold->owner != id && hold->owner != no_thread) return word(Retired::busy);
    // Its memory may be the next mutex's without any request that says so.
    drop_hold(call.target);
    return word(initialises ? Retired::done : Retired::busy_and_released);
  }
  for (ThreadId other = 0; other < state_.threads.size(); ++other) {
    const Thread& thread = state_.threads[other];
    if (other == id || !thread.is_live() || thread.phase == Phase::starting) continue;
    const Call& pending = kernel_.call_of(other);
    // A waiter that has been woken is done with its condition, and still needs its lock.
    const bool is_due = thread.phase == Phase::poised && pending.target == call.target;
    if (!is_due && thread.queue != call.target && pending.lock != call.target) continue;
    const Failure in_use = misuse("{thread} {text} {object} while another thread is using it");
    // glibc waits for a condition's sleepers, or loses them.
    if (thread.phase == Phase::waiting && thread.queue == call.target) return kernel_.fail(in_use);
    if (!kernel_.goes_on_after(in_use)) return std::nullopt;
    if (!initialises && pending.op == Op::wait && pending.lock == call.target)
      return word(Retired::busy);
  }
  return word(Retired::done);
}

}  // namespace rouse::core
