#include "core/machine/reductions/delayed_loads.hpp"

namespace rouse::core {

void DelayedLoads::on_move() {
  load_ = nullptr;
  does_more_ = has_news_ = false;
  requests_ = 0;
  spurious_before_ = kernel_.state().slices.choices.spurious_left;
}

void DelayedLoads::on_request(ThreadId /*thread*/, const Call& call) {
  does_more_ |=
      requests_++ == 0 ? call.op != Op::access : call.op != Op::stored && call.op != Op::may_fail;
}

void DelayedLoads::on_resumed(ThreadId /*thread*/, Id accesses) {
  // Which address an allocation gets depends on when it is made, and machine code reads the newest
  // store of an atomic.
  for (const Access& access : kernel_.process().accesses_and_allocations(accesses)) {
    does_more_ |= access.kind == AccessKind::free || access.begins_a_life();
    if (access.kind == AccessKind::word_read || access.is_machines())
      kernel_.objects().for_each_atomic({access.begin, access.end()},
                                        [&](ObjectId /*atomic*/) { does_more_ = true; });
  }
}

void DelayedLoads::on_atomic(ThreadId /*thread*/, const Call& call, const AtomicEffect& effect) {
  load_ = &call;
  does_more_ |= effect.writes;
  has_news_ = effect.reads_news;
}

bool DelayedLoads::end_step(Move move) {
  constexpr ThreadId most_threads = 32;
  Slices& slices = kernel_.edit_state().slices;
  slices.turn.holder_plus_one = 0;
  if (move.kind != MoveKind::run || move.thread >= most_threads) return false;
  const Id bit = 1U << move.thread;
  const bool is_load = load_ != nullptr && !does_more_ && kernel_.is_running() &&
                       !slices.threads.has_only(move.thread);
  const bool gets_on = has_news_ || (slices.turn.have_loaded & bit) == 0 ||
                       slices.choices.spurious_left != spurious_before_;
  slices.turn.have_loaded = (slices.turn.have_loaded & ~bit) | (is_load ? bit : 0);
  if (!is_load || !gets_on || !kernel_.can_run(move.thread) ||
      kernel_.weak_memory()->loses_stores(load_->target))
    return false;
  slices.turn.holder_plus_one = move.thread + 1;
  return true;
}

}  // namespace rouse::core
