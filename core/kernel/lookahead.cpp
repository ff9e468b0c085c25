#include "core/kernel/lookahead.hpp"

#include "core/kernel/kernel.hpp"

namespace rouse::core {

Continuation continuation_of(Kernel& kernel, ThreadId id, Word answer) {
  constexpr int most_requests = 32;
  const layout::Slot slot = layout::slot_of_thread(id);
  Process& process = kernel.process();
  Continuation continuation{kernel.state().memory};
  for (int i = 0; i < most_requests; ++i) {
    continuation.request = process.resume(continuation.memory, slot, answer);
    for (const Access& access : process.accesses(process.last_accesses())) {
      if (continuation.memory.placement(slot).stack().contains(access.begin)) continue;
      continuation.accesses.insert({access.begin, access.end(), static_cast<Address>(access.kind)});
    }
    const Call& call = kernel.objects().call(continuation.request);
    answer = 0;
    if (call.is_for_the_story()) {
      --i;
      continue;
    }
    constexpr std::array passing{Op::print, Op::note, Op::caveat, Op::nap};
    if (std::ranges::count(passing, call.op) == 0) break;
    continuation.shows_or_sleeps |= call.op == Op::print || call.op == Op::nap;
    if (call.op == Op::nap) continuation.last_nap = call.object;
    if (call.op == Op::nap) answer = kernel.rules<Clock>().end_of_nap(call);
  }
  return continuation;
}

}  // namespace rouse::core
