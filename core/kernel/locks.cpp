// Locks, and the queues in which threads wait for locks and conditions.

#include <algorithm>

#include "core/kernel/kernel.hpp"

namespace rouse::core {

using abi::Outcome;
using abi::word;

namespace {

std::vector<Hold>::iterator place_of(std::vector<Hold>& holds, ObjectId lock) {
  return std::find_if(holds.begin(), holds.end(), [&](const Hold& h) { return h.lock >= lock; });
}

}  // namespace

bool Kernel::holds_any(ThreadId id) const {
  return std::any_of(state_.holds.begin(), state_.holds.end(),
                     [&](const Hold& hold) { return hold.owner == id; });
}

bool Kernel::is_ordered(Phase phase) const {
  if (phase == Phase::waiting) return settings_.wake == Order::fifo;
  return phase != Phase::contending || settings_.entry == Order::fifo;
}

void Kernel::enqueue(ThreadId id, Phase phase, ObjectId queue) {
  Thread& thread = state_.threads[id];
  if (is_ordered(phase)) {
    thread.rank = static_cast<std::uint16_t>(
        std::count_if(state_.threads.begin(), state_.threads.end(),
                      [&](const Thread& t) { return t.phase == phase && t.queue == queue; }));
  }
  thread.phase = phase;
  thread.queue = queue;
}

void Kernel::dequeue(ThreadId id, Phase next) {
  Thread& thread = state_.threads[id];
  if (is_ordered(thread.phase)) {
    for (Thread& other : state_.threads) {
      if (other.phase == thread.phase && other.queue == thread.queue && other.rank > thread.rank) {
        --other.rank;
      }
    }
  }
  thread.phase = next;
  thread.queue = no_object;
  thread.rank = 0;
}

void Kernel::acquire(ThreadId id, ObjectId lock) {
  const Hold hold{lock, id, std::exchange(state_.threads[id].levels, 0)};
  state_.holds.insert(place_of(state_.holds, lock), hold);
}

Kernel::Answer Kernel::lock(ThreadId id, const Call& call) {
  if (!reenters(id, call)) {
    enqueue(id, Phase::contending, call.lock);
    return std::nullopt;
  }
  if (++place_of(state_.holds, call.lock)->levels == 0) {
    return fail({Verdict::misuse, "{thread} locks {object} more than 65536 levels deep", id,
                 objects_.address(call.lock)});
  }
  return word(Outcome::done);
}

Kernel::Answer Kernel::try_lock(ThreadId id, const Call& call) {
  if (reenters(id, call)) return lock(id, call);
  const bool has_queue =
      settings_.entry == Order::fifo &&
      std::any_of(state_.threads.begin(), state_.threads.end(), [&](const Thread& thread) {
        return thread.phase == Phase::contending && thread.queue == call.lock;
      });
  if (has_queue || hold_on(call.lock) != nullptr) {
    findings_.has_peeked = true;
    return word(Outcome::busy);
  }
  acquire(id, call.lock);
  return word(Outcome::done);
}

Kernel::Answer Kernel::unlock(ThreadId id, const Call& call) {
  if (!holds(id, call.lock)) {
    return fail({Verdict::misuse, "{thread} unlocks {object}, which it does not hold", id,
                 objects_.address(call.lock)});
  }
  if (std::uint16_t& levels = place_of(state_.holds, call.lock)->levels; levels > 0) {
    --levels;
  } else {
    release(id, call.lock);
  }
  return 0;
}

void Kernel::release(ThreadId id, ObjectId lock) {
  if (settings_.semantics == Semantics::hoare ||
      settings_.semantics == Semantics::signal_and_exit) {
    // The urgent threads are a stack and the promised ones a queue.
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
  check_properties(id);
}

void Kernel::hand_over(ThreadId from, ThreadId to, ObjectId lock) {
  Hold& hold = *place_of(state_.holds, lock);
  state_.threads[from].levels = hold.levels;
  hold = {lock, to, std::exchange(state_.threads[to].levels, 0)};
  dequeue(to, Phase::ready);
  tell(&Observer::on_handover, from, to, lock);
  check_properties(from);
}

Kernel::Answer Kernel::destroy(ThreadId id, const Call& call) {
  const auto misuse = [&](const char* sentence) {
    return fail({Verdict::misuse, sentence, id, objects_.address(call.target)});
  };
  if (hold_on(call.target) != nullptr)
    return misuse("{thread} destroys {object} while it is locked");
  for (ThreadId other = 0; other < state_.threads.size(); ++other) {
    const Thread& thread = state_.threads[other];
    if (other == id || !thread.is_live() || thread.phase == Phase::starting) continue;
    const Call& pending = call_of(other);
    // A waiter that has been woken is done with its condition, and still needs its lock.
    const bool is_due = thread.phase == Phase::poised && pending.target == call.target;
    if (is_due || thread.queue == call.target || pending.lock == call.target) {
      return misuse("{thread} destroys {object} while another thread is using it");
    }
  }
  return 0;
}

}  // namespace rouse::core
