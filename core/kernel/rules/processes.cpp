#include "core/kernel/rules/processes.hpp"

#include <algorithm>
#include <csignal>

#include "core/kernel/bug_marks.hpp"
#include "core/kernel/kernel.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {

Answer Processes::perform(ThreadId id, const Call& call) {
  if (call.op == Op::halt) return halt_others(id), 0;
  const ProcessId process = state_.threads[id].process;
  kernel_.rules<Locks>().drop_holds_in(process);
  kernel_.process().memory().clear(state_.memory, address_space(process));
  restart(id, call.other, call.object);
  return 0;
}

void Processes::fork(ThreadId parent, ThreadId child, ProcessId process) {
  const ProcessId from = state_.threads[parent].process;
  const auto is_sibling = [&](const Thread& other) {
    return other.is_live() && other.process == from && other.is_systems == 0;
  };
  // The child itself still counts as the first process's.
  if (std::ranges::count_if(state_.threads, is_sibling) > (from == 0 ? 2 : 1)) {
    objects_.observe(Objects::holders);
    kernel_.observations().assumptions.note(Assumption::fork_points);
  }
  kernel_.process().consult(everybody);
  kernel_.process().memory().copy_process(state_.memory, from, process);
  place(child, {process, state_.memory.placement_of(parent).slot, true});
  state_.threads[child].phase = Phase::ready;
  kernel_.rules<Locks>().copy_holds(parent, child);
}

void Processes::place(ThreadId id, Placement placement) {
  state_.threads[id].process = placement.process;
  state_.memory.set(region_of_thread(id), placement.as_region());
  if (!placement.has_started) kernel_.process().memory().clear(state_.memory, placement.stack());
}

void Processes::vacate(Placement placement) {
  const bool goes_on = std::ranges::any_of(state_.threads, [&](const Thread& thread) {
    return thread.is_live() && thread.process == placement.process;
  });
  kernel_.process().consult(everybody);
  kernel_.process().memory().clear(state_.memory,
                                   goes_on ? placement.stack() : address_space(placement.process));
  if (!goes_on) kernel_.rules<Locks>().drop_holds_in(placement.process);
}

layout::Slot Processes::forked_slot_in(ProcessId process) const {
  for (ThreadId id = 0; process != 0 && id < state_.threads.size(); ++id) {
    const Placement placement = state_.memory.placement_of(id);
    if (placement.process == process && placement.slot != layout::slot_of_thread(id))
      return placement.slot;
  }
  return 0;
}

void Processes::halt_others(ThreadId id) {
  kernel_.process().consult(everybody);
  for (ThreadId other = 0; other < state_.threads.size(); ++other) {
    const Thread& thread = state_.threads[other];
    if (other == id || thread.phase == Phase::unused || thread.is_systems != 0 ||
        thread.process != state_.threads[id].process)
      continue;
    if (thread.is_live()) objects_.observe(Objects::holders);
    kernel_.tell(&Observer::on_request, id, Call{{Op::stop, other, 0, 0, 0, 0}});
    kernel_.rules<Threads>().forget(id, other);
  }
}

void Processes::restart(ThreadId id, Address function, Word argument) {
  const Placement placement = state_.memory.placement_of(id);
  kernel_.on_thread_gone(id);
  const Thread before = state_.threads[id];
  state_.threads[id] = {
      .request = kernel_.process().id_of(
          {Op::spawn, argument, abi::word(function), std::bit_cast<Word>(abi::Spawn{}), 0, 0}),
      .group = before.group,
      .phase = Phase::starting,
      .fate = before.fate};
  state_.memory.set(region_of_thread(id), 0);
  if (placement.process != 0) place(id, {placement.process, placement.slot, false});
}

bool Processes::dies_of(const Failure& failure, int signal) {
  using End = DeathTrial::End;
  const Program& program = kernel_.process().program();
  if (state_.threads[failure.thread].process == 0 ||
      (failure.verdict != Verdict::assertion && failure.verdict != Verdict::crash) ||
      (trial.end == End::no_trial && program.expected_deaths.empty()))
    return false;
  const std::string key = key_of(kernel_, failure);
  if (program.expected_deaths.contains(key)) {
    kernel_.observations().assumptions.note(
        Assumption::expected_deaths,
        describe(kernel_.symbols().user_location(
            failure.backtrace.empty() ? kernel_.backtrace_of(failure.thread) : failure.backtrace)));
  } else if (trial.end == End::no_trial) {
    return false;
  } else if (trial.key.empty()) {
    trial.key = key;
    signal = trial.end == End::killed ? SIGKILL : trial.end == End::successful ? 0 : signal;
  }
  restart(failure.thread, program.process_killer, signal);
  return true;
}

}  // namespace rouse::core
