#include "core/kernel/probes.hpp"

#include <algorithm>

namespace rouse::core {
namespace {

Answer answer_probe(Kernel& kernel, const Call& call, const Snapshot& memory, Reading& reading) {
  switch (call.op) {
    case Op::finish:
      reading.value = call.object;
      return std::nullopt;
    case Op::outcome:
      reading.text = kernel.process().read_text(memory, call.text, call.length);
      return 0;
    case Op::used_hidden:
      reading.value = 1;
      return kernel.refute_hiding(call.object);
    case Op::fail:
    case Op::trapped:
      reading.failure = kernel.rules<Outside>().failure_of(no_thread, call, memory);
      return std::nullopt;
    case Op::waiters:
      kernel.process().consult(everybody);
      return std::count_if(
          kernel.state().threads.begin(), kernel.state().threads.end(),
          [&](const Thread& t) { return t.phase == Phase::waiting && t.queue == call.target; });
    case Op::now:
      return kernel.rules<Clock>().reading();
    case Op::param:
    case Op::option:
      return kernel.rules<Outside>().parameter(call, memory);
    case Op::holds:
      return 1;
    case Op::await:
      if (kernel.rules<Accesses>().guard_holds(call)) return 0;
      [[fallthrough]];
    case Op::wait:
    case Op::sleep:
    case Op::join:
    case Op::spawn:
    case Op::choose:
    case Op::end:
      reading.failure = {Verdict::error, "{thread} waits, chooses or spawns; it may only read",
                         no_thread};
      return std::nullopt;
    default:
      // No thread runs during a probe, so every other request simply succeeds. That lets a
      // predicate call a getter that takes a lock.
      return 0;
  }
}

}  // namespace

Reading probe(Kernel& kernel, Address function, Address object) {
  constexpr int requests_per_probe = 100'000;
  Reading reading;
  Snapshot memory = kernel.state().memory;
  Id request =
      kernel.process().start(memory, layout::probe_slot, {function, static_cast<Word>(object)});
  for (int count = 0; count < requests_per_probe; ++count) {
    const Answer answer = answer_probe(kernel, kernel.objects().call(request), memory, reading);
    if (!answer) {
      memory.set(region_of_slot(layout::probe_slot), 0);
      if (!(memory == kernel.state().memory)) kernel.observations().has_writing_probes = true;
      return reading;
    }
    request = kernel.process().resume(memory, layout::probe_slot, *answer);
  }
  reading.failure = {Verdict::error, "{thread} does not return", no_thread};
  return reading;
}

}  // namespace rouse::core
