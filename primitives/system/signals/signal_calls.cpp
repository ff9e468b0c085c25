// The calls that set up, send and await signals.

#include <sys/syscall.h>

#include <bit>
#include <csetjmp>
#include <cstring>

#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/signals/timers.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

void mention_signal(int number) { tell({.stage = core::SystemNote::signals, .number = number}); }

/// Whether the program may use this signal. The C library keeps 32 and 33 for itself.
bool is_signal(int number) {
  return number > 0 && number < NSIG && (number < 32 || number >= SIGRTMIN);
}

/// Has the kernel find out which flags this signal from outside would set; see StopFlags. With no
/// handler, it runs the caller on in a copy of the state, and only there is the result true.
bool rehearse_signal(int number, Address handler = 0) {
  return ask(Op::caveat, abi::word(core::Assumption::outside_signals) + 1, handler,
             abi::flag::continued | Word{number} << abi::flag::size_shift) != 0;
}

Result set_action(SystemCall& /*call*/, int number, const struct sigaction* next,
                  struct sigaction* old) {
  if (!is_signal(number) || (next != nullptr && (number == SIGKILL || number == SIGSTOP)))
    return -EINVAL;
  mention_signal(number);
  Action& action = action_for(number);
  const Action before = action;
  if (next != nullptr) {
    note_read(next, sizeof *next);
    action = {next->sa_sigaction, *reinterpret_cast<const SignalSet*>(&next->sa_mask),
              next->sa_flags};
    release(&action);
    if (may_meet(Fault::signal) && handles_fault(number) && !abilities.interrupts)
      learn(interruptions_import);
    if (is_ignored(number)) {
      drop_signals_numbered(number);
    } else if (action.handler != nullptr && (outside_signals() & only(number)) != 0) {
      rehearse_signal(number, core::address_of(action.handler));
    }
  }
  if (old != nullptr) {
    note_write(old, sizeof *old);
    clear(*old);
    old->sa_sigaction = before.handler;
    *reinterpret_cast<SignalSet*>(&old->sa_mask) = before.mask;
    old->sa_flags = static_cast<int>(before.flags);
  }
  return 0;
}

template <unsigned flags>
sighandler_t set_handler(int number, sighandler_t handler) {
  struct sigaction next {};
  struct sigaction old {};
  next.sa_handler = handler;
  next.sa_flags = static_cast<int>(flags);
  if (handler == SIG_ERR) return errno_status(EINVAL), SIG_ERR;
  return Entry<set_action>::call(number, &next, &old) == 0 ? old.sa_handler : SIG_ERR;
}

int set_interrupting(int number, int interrupts) {
  struct sigaction action {};
  if (Entry<set_action>::call(number, nullptr, &action) != 0) return -1;
  action.sa_flags = interrupts != 0 ? action.sa_flags & ~SA_RESTART : action.sa_flags | SA_RESTART;
  return static_cast<int>(Entry<set_action>::call(number, &action, nullptr));
}

template <bool blocks>
Result change_one(SystemCall& /*call*/, int number) {
  if (!is_signal(number)) return -EINVAL;
  const SignalSet mask = thread_data().inherited.blocked_signals;
  set_mask(blocks ? mask | only(number) : mask & ~only(number));
  return 0;
}

Result send(int number, int code, Word value, ThreadId target,
            ProcessId process = core::running_process) {
  if (number < 0 || number >= NSIG) return -EINVAL;
  if (number == 0) return 0;
  mention_signal(number);
  send_signal({number, code, value}, target, process);
  return 0;
}

/// One that has ended can still be named, and takes no signal.
Result send_to_process(const Process& process, int number, int code, Word value) {
  if (abilities.forks) mention_process(process);
  return send(process.is_alive() || number < 0 || number >= NSIG ? number : 0, code, value,
              whole_process, number_of(process));
}

Result signal_process(SystemCall& /*call*/, pid_t wanted, int number) {
  const pid_t group = wanted == 0 ? own_process().group : -wanted;
  Result result = -ESRCH;
  for (const Process& process : processes()) {
    const bool is_any_other = wanted == -1 && &process != &own_process();
    if (process.phase != Process::Phase::unused &&
        (process.id == wanted || process.group == group || is_any_other))
      result = send_to_process(process, number, SI_USER, 0);
  }
  if (result == -ESRCH && abilities.forks) acquire(&process_table().ids_given);
  return result;
}

Result queue_for_process(SystemCall& /*call*/, pid_t wanted, int number, Word value) {
  const Process* process = wanted > 0 ? process_with_id(wanted) : nullptr;
  return process != nullptr ? send_to_process(*process, number, SI_QUEUE, value) : -ESRCH;
}

Result signal_self(SystemCall& /*call*/, int number) { return send(number, SI_TKILL, 0, own_id()); }

/// A thread that has finished may still be named until it is joined, and takes no signal.
Result send_to_thread(ThreadId id, int number, int code, Word value) {
  if (id >= core::max_threads) return -ESRCH;
  tell({.stage = core::SystemNote::names_thread, .number = id});
  if (number != 0 && !is_signal(number)) return -EINVAL;
  return state().tasks[id].is_live ? send(number, code, value, id) : 0;
}

Result signal_thread(SystemCall& /*call*/, pthread_t thread, int number) {
  return send_to_thread(thread_named_by(thread), number, SI_TKILL, 0);
}

Result queue_for_thread(SystemCall& /*call*/, pthread_t thread, int number, Word value) {
  return send_to_thread(thread_named_by(thread), number, SI_QUEUE, value);
}

Result signal_task(SystemCall& /*call*/, pid_t process, pid_t thread, int number) {
  const size_t id = thread_with_id(thread);
  if (process != get_process_id() || id >= core::max_threads || !state().tasks[id].is_live ||
      state().tasks[id].process != core::running_process)
    return -ESRCH;
  return send_to_thread(id, number, SI_TKILL, 0);
}

Result list_pending(SystemCall& /*call*/, SignalSet* set) {
  put(set, pending_for(own_id()) & thread_data().inherited.blocked_signals);
  return 0;
}

Result await_handler(SystemCall& call) {
  while (call.wait() == 0) {
  }
  return -EINTR;
}

Result suspend(SystemCall& call, const SignalSet* mask) {
  call.use_mask(mask);
  return await_handler(call);
}

Result await_signal(SystemCall& call, const SignalSet* set, siginfo_t* info,
                    const timespec* limit) {
  if (limit != nullptr && !is_valid(get(limit))) return -EINVAL;
  if (limit != nullptr) call.limit(nanoseconds_in(*limit));
  const SignalSet wanted = get(set) & ~(only(SIGKILL) | only(SIGSTOP));
  for (;;) {
    if (std::optional<Signal> signal = take_signal(wanted)) {
      mention_signal(signal->number);
      if (info == nullptr) return signal->number;
      // The C library reports a signal from tkill as one from kill.
      if (signal->code == SI_TKILL) signal->code = SI_USER;
      note_write(info, sizeof *info);
      describe(*signal, *info);
      return signal->number;
    }
    own_task().awaited = wanted;
    if (const Result error = call.wait()) return error == interrupted ? -EINTR : -EAGAIN;
  }
}

/// A program that never sends a signal must be waiting for one from outside. That is no deadlock,
/// so the thread becomes idle. Returns 0, or in a rehearsal the signal that has come.
int idle_unless_signalled(SignalSet wanted) {
  const auto number = static_cast<int>(std::bit_width(wanted & outside_signals()));
  if (number != 0 && rehearse_signal(number)) return number;
  if (!abilities.interrupts && !thread_data().has_signalled_itself) core::fiber::idle_for_ever();
  return 0;
}

int wait_for_signal(const SignalSet* set, int* number) {
  long taken = idle_unless_signalled(get(set));
  while (taken <= 0) taken = Entry<await_signal>::call(set, nullptr, nullptr);
  put(number, static_cast<int>(taken));
  return 0;
}

/// The mask that sigsetjmp saved is the real one. A jump out of a handler goes back to the mask
/// from before it.
[[noreturn]] void jump_back(sigjmp_buf place, int value) {
  if (abilities.handles_signals) {
    enter();
    Task& task = own_task();
    task.interrupted_call = nullptr;
    const SignalSet before = std::exchange(task.blocked_outside_handlers, 0);
    if (std::exchange(task.running_handlers, 0) > 0 && core::c_library::has_saved_mask(place))
      set_mask(before);
    take_interruptions(false);
    publish();
  }
  siglongjmp(place, value);
}

/// Handlers run on the thread's own stack, where they lose nothing: an overflow is a crash anyway.
int set_signal_stack(const stack_t* next, stack_t* old) {
  if (old != nullptr) put(old, stack_t{nullptr, SS_DISABLE, 0});
  constexpr size_t smallest = 2048;
  return errno_status(
      next != nullptr && get(next).ss_flags == 0 && next->ss_size < smallest ? ENOMEM : 0);
}

}  // namespace

void set_default_action(int signal) { set_handler<0>(signal, SIG_DFL); }

void bind_signals(Calls& calls) {
  calls.add<set_action>("sigaction", Calls::no_number);
  calls.library.add({"signal", "bsd_signal"}, set_handler<SA_RESTART>);
  calls.library.add({"sysv_signal", "__sysv_signal"}, set_handler<SA_RESETHAND | SA_NODEFER>);
  calls.wrap("siginterrupt", set_interrupting);
  calls.wrap(
      "sigignore", +[](int number) { return set_handler<0>(number, SIG_IGN) == SIG_ERR ? -1 : 0; });
  calls.add<change_one<true>>("sighold", Calls::no_number);
  calls.add<change_one<false>>("sigrelse", Calls::no_number);
  calls.add<signal_process>("kill", SYS_kill);
  calls.wrap(
      "killpg",
      +[](pid_t group, int number) { return Entry<signal_process>::call(-group, number); });
  calls.add<queue_for_process>("sigqueue", Calls::no_number);
  calls.add<signal_self>("raise", Calls::no_number);
  calls.add<signal_task>("tgkill", SYS_tgkill);
  calls.add<signal_thread>("pthread_kill", Calls::no_number);
  calls.wrap("pthread_kill", error_of<signal_thread, pthread_t, int>);
  calls.add<queue_for_thread>("pthread_sigqueue", Calls::no_number);
  calls.wrap("pthread_sigqueue", error_of<queue_for_thread, pthread_t, int, Word>);
  calls.add<list_pending>("sigpending", SYS_rt_sigpending);
  calls.add<await_handler>("pause", SYS_pause, cancels);
  calls.wrap(
      "pause", SYS_pause, +[] {
        if (outside_signals() != 0 && rehearse_signal(SIGINT)) return long{errno_status(EINTR)};
        if (!abilities.interrupts) core::fiber::idle_for_ever();
        return Entry<await_handler>::call();
      });
  calls.add<suspend>("sigsuspend", SYS_rt_sigsuspend, cancels);
  calls.wrap(
      "sigsuspend",
      +[](const SignalSet* mask) { return idle_unless_signalled(0), Entry<suspend>::call(mask); });
  calls.add<await_signal>("sigwait", SYS_rt_sigtimedwait, cancels);
  calls.wrap("sigtimedwait", Entry<await_signal>::call);
  calls.wrap("sigwait", wait_for_signal);
  calls.wrap(
      "sigwaitinfo", +[](const SignalSet* set, siginfo_t* info) {
        const long number = idle_unless_signalled(get(set));
        return number != 0 ? number : Entry<await_signal>::call(set, info, nullptr);
      });
  calls.wrap("siglongjmp", jump_back);
  calls.wrap("sigaltstack", SYS_sigaltstack, set_signal_stack);
}

}  // namespace rouse::posix::os
