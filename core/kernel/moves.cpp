// Which moves a state offers.

#include <algorithm>

#include "core/kernel/kernel.hpp"

namespace rouse::core {

void Kernel::list_moves(std::vector<Move>& moves, bool stalled) {
  moves.clear();
  if (ended_ || failure_) return;
  const auto count = static_cast<ThreadId>(state_.threads.size());
  bool has_alarm = false;
  for (ThreadId id = 0; id < count; ++id) {
    if (can_run(id)) moves.push_back({MoveKind::run, id});
    has_alarm = has_alarm || state_.threads[id].alarm != no_alarm;
  }
  if (has_alarm || stalled) list_timeouts(moves, stalled);
  if (state_.globals.spurious_left == 0) return;
  for (ThreadId id = 0; id < count; ++id) {
    if (state_.threads[id].phase == Phase::waiting) {
      moves.push_back({MoveKind::spurious_wakeup, id});
    }
  }
}

void Kernel::list_timeouts(std::vector<Move>& moves, bool stalled) {
  const auto count = static_cast<ThreadId>(state_.threads.size());
  Word nearest = no_alarm;
  for (ThreadId id = 0; id < count; ++id) {
    if (!awaits_alarm(id)) continue;
    const Word left = state_.threads[id].alarm;
    if (left == 0) {
      moves.push_back({MoveKind::timeout, id});
    } else if (nearest == no_alarm || left < nearest) {
      nearest = left;
    }
  }
  if (nearest == no_alarm) {
    if (stalled && !moves.empty()) moves.push_back({MoveKind::tick, moves.front().thread});
    return;
  }
  const bool may_jump = moves.empty() || state_.globals.early_timeouts_left != 0;
  for (ThreadId id = 0; id < count; ++id) {
    if (state_.threads[id].alarm != nearest || !awaits_alarm(id)) continue;
    if (may_jump) moves.push_back({MoveKind::timeout, id});
    if (stalled) moves.push_back({MoveKind::stalled_timeout, id});
  }
}

bool Kernel::can_run(ThreadId id) {
  const Thread& thread = state_.threads[id];
  switch (thread.phase) {
    case Phase::starting:
    case Phase::ready:
      return true;
    case Phase::poised:
      return is_unblocked(id);
    case Phase::contending:
      return thread.rank == 0 && hold_on(thread.queue) == nullptr;
    default:
      return false;
  }
}

bool Kernel::is_unblocked(ThreadId id) {
  const Call& call = call_of(id);
  const auto other = static_cast<ThreadId>(call.object);
  switch (call.op) {
    case Op::await:
      return is_interrupted(id, call) || guard_holds(call);
    case Op::sleep:
      return is_interrupted(id, call);
    case Op::join:
      return group_has_finished(other);
    case Op::stop:
      return !state_.threads[other].is_live() ||
             (!holds_any(other) && state_.threads[other].phase != Phase::urgent);
    case Op::await_asleep:
      for (ThreadId member = 0; member < state_.threads.size(); ++member) {
        const Thread& thread = state_.threads[member];
        if (thread.is_live() && thread.group == other && !is_asleep(member)) return false;
      }
      return true;
    default:
      return true;
  }
}

bool Kernel::guard_holds(const Call& call) {
  const auto value = process_.read<std::uint32_t>(state_.memory, call.object);
  // If the word is gone, the thread runs on and meets the fault itself.
  if (!value) return true;
  const auto guard = static_cast<std::uint64_t>(call.other);
  const bool matches = (*value & (guard >> 32U)) == static_cast<std::uint32_t>(guard);
  return matches != call.has(abi::flag::negated);
}

bool Kernel::is_asleep(ThreadId id) {
  const Phase phase = state_.threads[id].phase;
  if (phase != Phase::poised) return phase == Phase::waiting;
  const Op op = call_of(id).op;
  return (op == Op::await || op == Op::sleep) && !is_unblocked(id);
}

bool Kernel::awaits_alarm(ThreadId id) {
  const Thread& thread = state_.threads[id];
  if (thread.alarm == no_alarm) return false;
  if (is_asleep(id)) return call_of(id).has(abi::flag::timed);
  return thread.phase == Phase::contending && call_of(id).op == Op::lock &&
         call_of(id).has(abi::flag::timed) && !can_run(id);
}

}  // namespace rouse::core
