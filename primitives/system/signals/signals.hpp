#pragma once

// Signals, as in signal(7). The sender picks which thread takes one, in every way that POSIX
// allows. That thread runs the handler at its next system call, lock, unlock, wait or atomic
// operation, or leaves the wait that it is in.

#include <optional>

#include "core/guest/pending_interruptions.hpp"
#include "primitives/system/state.hpp"

namespace rouse::posix::os {

inline constexpr ThreadId whole_process = core::no_thread;

struct Signal {
  int number;
  int code;
  /// For a fault, its address.
  Word value = 0;
  /// For a timer's signal, the time between the timer's expiry and the sending.
  Word lateness = 0;
  /// The process that has sent it, or the child that it is about with that child's status.
  pid_t sender = static_cast<pid_t>(get_process_id());
  int status = 0;
};

constexpr SignalSet only(int signal) { return SignalSet{1} << (signal - 1); }
inline constexpr SignalSet stop_signals =
    only(SIGSTOP) | only(SIGTSTP) | only(SIGTTIN) | only(SIGTTOU);

/// Those by which a user ends a program. They count as coming from outside only in a program that
/// cannot send any itself.
SignalSet outside_signals();

/// A value of the system's, as it is in a saved state. This and the next run in the engine.
template <class T>
T saved(const T& place, const core::StateReader& read) {
  T value{};
  read(core::address_of(&place), std::as_writable_bytes(std::span{&value, 1}));
  return value;
}
/// Whether a signal that was sent to this very thread is pending.
bool has_saved_signal(ThreadId id, const core::StateReader& read);

/// Sends a signal to a thread or to the process. Returns false if it is discarded.
bool send_signal(const Signal& signal, ThreadId target, ProcessId process = core::running_process);
/// Picks another thread for each signal to the process whose thread has blocked it or ended.
void pass_on_signals();
/// Sends SIGPIPE to the calling thread.
void break_pipe();
/// Removes and returns the lowest signal in `wanted` that is pending for the caller.
std::optional<Signal> take_signal(SignalSet wanted);
SignalSet pending_for(ThreadId id);
void drop_signals_of(ThreadId id);
void drop_signals_of_process();
void drop_signals_numbered(int signal);
/// Wakes the threads that wait on a signalfd, since the pending signals have changed.
void announce_signal();

/// Whether this signal, if it were sent now, would end the program, or would be discarded.
bool is_fatal(int signal, ProcessId process);
bool is_discarded(int signal, ProcessId process);

/// Sets the calling thread's mask, and returns the old one.
SignalSet set_mask(SignalSet mask);

struct Action {
  void (*handler)(int, siginfo_t*, void*);
  SignalSet mask;
  Word flags;
};
Action& action_for(int signal, ProcessId process = core::running_process);
void copy_actions_to(ProcessId child);
/// For an exec, which leaves only what is ignored.
void reset_handlers();
/// The C library's signal with SIG_DFL.
void set_default_action(int signal);
bool is_ignored(int signal, ProcessId process = core::running_process);
/// Whether the program has a handler. A fault cannot be ignored.
bool handles_fault(int signal);
void describe(const Signal& signal, siginfo_t& info);

/// Interrupts a thread that is blocked in one of the kernel's own requests, such as a lock or a
/// condition.
void poke(ThreadId id, bool is_signal = true);
/// Within a system call, lets a fault send the caller a signal: one that it has a handler for, or
/// SIGKILL. Returns whether one has.
bool send_faulty_signal();
/// Those for which the thread would run a handler now, but for those that report its own errors.
SignalSet handled_signals();
inline bool offer_signal_faults() {
  return (may_meet(Fault::signal) || may_meet(Fault::kill) || may_meet(Fault::power)) &&
         send_faulty_signal();
}
/// Whether a thread must leave its wait in a system call.
bool is_interrupted(ThreadId id);

enum class Handled { none, restarting, interrupting };
/// Runs the handlers that are due, and ends the thread if it is cancelled. It is called inside a
/// system call. A call that has replaced the signal mask passes the mask to restore.
Handled take_interruptions(bool is_cancellation_point, const SignalSet* usual_mask = nullptr,
                           Word* lateness = nullptr);

}  // namespace rouse::posix::os
