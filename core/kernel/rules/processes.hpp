#pragma once

#include <array>

#include "core/kernel/failure.hpp"
#include "core/kernel/rules/rules.hpp"
#include "core/steps/death_trial.hpp"

namespace rouse::core {

/// The rules for the memory and the threads of processes. All else about a process is the modelled
/// system's business. It owns each thread's `process` and its Placement.
class Processes : public Rules {
 public:
  using Rules::Rules;
  static constexpr std::array ops{Op::halt, Op::exec};

  /// Both come within a system call.
  static bool pauses_before(ThreadId /*id*/, const Call& /*call*/) { return false; }
  Answer perform(ThreadId id, const Call& call);

  /// Makes a thread that has just been spawned go on from its parent's request, in a new process.
  void fork(ThreadId parent, ThreadId child, ProcessId process);
  /// Gives a thread of a forked process its stack, which is cleared unless it has started.
  void place(ThreadId id, Placement placement);
  /// Clears the stack of a thread that has gone, and after the last one all its process's memory.
  void vacate(Placement placement);
  /// The slot of the process's forked thread, which no other of its threads may get; or else 0.
  [[nodiscard]] layout::Slot forked_slot_in(ProcessId process) const;

  /// Makes the thread end its process, if the failure is a death that its parent expects. Returns
  /// whether it is.
  bool dies_of(const Failure& failure, int signal);

  DeathTrial trial;

 private:
  void halt_others(ThreadId id);
  void restart(ThreadId id, Address function, Word argument);
};

}  // namespace rouse::core
