// The faults that come as signals: one from outside, a kill, and a loss of power.

#include <bit>

#include "primitives/system/files/power.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

void send_from_outside(SignalSet signals) {
  for (size_t skipped = way_of_fault(std::popcount(signals)); skipped > 0; --skipped)
    signals &= signals - 1;
  const int number = std::countr_zero(signals) + 1;
  const char* name = core::c_library::signal_abbreviation(number);
  tell_fault(Fault::signal, "SIG%s comes from outside", name != nullptr ? name : "RT");
  send_signal({.number = number, .code = SI_USER, .sender = id_of_init}, core::running_thread);
}

/// Each thread gets the signal, so that none makes another system call.
void kill_at_once(ProcessId process) {
  for (ThreadId id = 0; id < state().task_limit; ++id) {
    if (state().tasks[id].is_live && state().tasks[id].process == process)
      send_signal({.number = SIGKILL, .code = SI_KERNEL}, id, process);
  }
}

}  // namespace

SignalSet handled_signals() {
  constexpr SignalSet errors = only(SIGSEGV) | only(SIGBUS) | only(SIGFPE) | only(SIGILL) |
                               only(SIGTRAP) | only(SIGSYS) | only(SIGABRT);
  SignalSet handled = 0;
  for (int signal = 1; signal < NSIG; ++signal) handled |= handles_fault(signal) ? only(signal) : 0;
  return handled & ~errors & ~thread_data().inherited.blocked_signals;
}

bool send_faulty_signal() {
  if (!abilities.interrupts || !running_task().is_live ||
      (pending_for(core::running_thread) & only(SIGKILL)) != 0)
    return false;
  if (const SignalSet handled = may_meet(Fault::signal) ? handled_signals() : 0;
      handled != 0 && strikes(Fault::signal))
    return send_from_outside(handled), true;
  if (core::running_process == 0) return false;
  if (meets_fault(Fault::kill, "its process is killed"))
    return kill_at_once(core::running_process), true;
  if (!meets_fault(Fault::power, "the power fails, for every process but the first")) return false;
  for (const Process& process : processes().subspan(1)) kill_at_once(number_of(process));
  lose_what_is_unsynced();
  return true;
}

}  // namespace rouse::posix::os
