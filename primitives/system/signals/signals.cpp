#include "primitives/system/signals/signals.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/timers.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

constexpr int first_queued_signal = 32;

struct Pending {
  Signal signal;
  /// The thread that has been picked, if any has.
  int target;
  std::uint16_t is_for_process;
  ProcessId process;
};

using Actions = std::array<Action, NSIG>;

struct Signals {
  /// The first process's.
  Actions actions;
  Table<Pending, 1024> pending;
};

Signals& signals() { return part<Signals>(Part::signals); }

Actions& actions_of(ProcessId process) {
  return process == 0 ? signals().actions : part_of<Actions>(process, Part::actions);
}

bool is_for(const Pending& pending, ThreadId id) {
  return pending.target == id ||
         (pending.target == whole_process && pending.process == state().tasks[id].process);
}

bool has_default_action(int signal, ProcessId process) {
  return core::address_of(action_for(signal, process).handler) == core::address_of(SIG_DFL);
}

bool wants(const Task& task, int signal) {
  return task.is_live && (task.blocked & ~task.awaited & only(signal)) == 0;
}

/// Chooses among the threads that can take the signal, so that the search tries each. Returns
/// `whole_process` if there is none.
ThreadId pick_thread(int signal, ProcessId process) {
  const auto fits = [&](const Task& task) {
    return wants(task, signal) && task.process == process;
  };
  const auto count =
      std::count_if(state().tasks.begin(), state().tasks.begin() + state().task_limit, fits);
  Word skipped = count > 1 ? ask(Op::choose, count) : 0;
  for (ThreadId id = 0; id < state().task_limit; ++id) {
    if (fits(state().tasks[id]) && skipped-- == 0) return id;
  }
  return whole_process;
}

/// Whether any thread of the process blocks the signal, or with `blocks` false any does not.
bool has_thread_that(bool blocks, int signal, ProcessId process) {
  return std::any_of(state().tasks.begin(), state().tasks.begin() + state().task_limit,
                     [&](const Task& task) {
                       return task.is_live && task.process == process &&
                              ((task.blocked & only(signal)) != 0) == blocks;
                     });
}

template <class Test>
void drop_pending(const Test& test) {
  signals().pending.erase_if(test);
  state().pending_signal_count = signals().pending.size;
}

}  // namespace

SignalSet outside_signals() {
  const bool can_come = checks(Check::waits_by_behaviour) && !abilities.sends_signals;
  return can_come ? only(SIGHUP) | only(SIGINT) | only(SIGQUIT) | only(SIGTERM) : 0;
}

bool has_saved_signal(ThreadId id, const core::StateReader& read) {
  for (size_t i = saved(signals().pending.size, read); i-- > 0;) {
    const Pending pending = saved(signals().pending.items[i], read);
    if (pending.target == id && pending.is_for_process == 0) return true;
  }
  return false;
}

Action& action_for(int signal, ProcessId process) { return actions_of(process)[signal]; }

void copy_actions_to(ProcessId child) { actions_of(child) = actions_of(core::running_process); }

void reset_handlers() {
  for (Action& action : actions_of(core::running_process)) {
    if (core::address_of(action.handler) != core::address_of(SIG_IGN)) action.handler = nullptr;
    action.mask = action.flags = 0;
  }
}

bool is_ignored(int signal, ProcessId process) {
  constexpr SignalSet harmless = only(SIGCHLD) | only(SIGCONT) | only(SIGURG) | only(SIGWINCH);
  return core::address_of(action_for(signal, process).handler) == core::address_of(SIG_IGN) ||
         (has_default_action(signal, process) && (harmless & only(signal)) != 0);
}

bool handles_fault(int signal) {
  return !has_default_action(signal, core::running_process) && !is_ignored(signal);
}

bool is_fatal(int signal, ProcessId process) {
  return has_default_action(signal, process) && !is_ignored(signal, process) &&
         has_thread_that(false, signal, process);
}

bool is_discarded(int signal, ProcessId process) {
  return is_ignored(signal, process) && !has_thread_that(true, signal, process);
}

SignalSet set_mask(SignalSet mask) {
  mask &= ~(only(SIGKILL) | only(SIGSTOP));
  if (abilities.follows_threads()) own_task().blocked = mask;
  return std::exchange(thread_data().inherited.blocked_signals, mask);
}

void poke(ThreadId id, bool is_signal) {
  if (id == core::running_thread || state().tasks[id].is_waiting) return;
  state().tasks[id].is_poked = true;
  ask(Op::interrupt, id, 0,
      abi::flag::continued | abi::flag::system | (is_signal ? abi::flag::as_by_signal : 0));
}

bool send_signal(const Signal& signal, ThreadId target, ProcessId process) {
  const SignalSet bit = only(signal.number);
  if (signal.number == SIGCONT && process != 0) {
    drop_pending([&](const Pending& each) {
      return each.process == process && (only(each.signal.number) & stop_signals) != 0;
    });
    release(&action_for(SIGCONT, process));
    continue_process(process_numbered(process));
  }
  const bool is_for_process = target == whole_process;
  const bool is_own = target == core::running_thread;
  const SignalSet blocked = is_own           ? thread_data().inherited.blocked_signals
                            : is_for_process ? 0
                                             : state().tasks[target].blocked;
  if (is_for_process ? is_discarded(signal.number, process)
                     : is_ignored(signal.number, process) && (blocked & bit) == 0)
    return false;
  release(&action_for(signal.number, process));
  const auto is_same = [&](const Pending& other) {
    return other.signal.number == signal.number && (other.is_for_process != 0) == is_for_process &&
           (is_for_process ? other.process == process : other.target == target);
  };
  if (signal.number < first_queued_signal && signals().pending.find(is_same) != nullptr)
    return true;
  if (is_for_process) target = pick_thread(signal.number, process);
  signals().pending.add({signal, target, is_for_process, process}, "1,024 pending signals");
  ++state().pending_signal_count;
  if (is_own) thread_data().has_signalled_itself = true;
  if (target != whole_process && (state().tasks[target].blocked & bit) == 0) poke(target);
  announce_signal();
  return true;
}

void pass_on_signals() {
  if (state().pending_signal_count == 0) return;
  for (Pending& each : signals().pending) {
    if (each.is_for_process == 0 || each.target == whole_process ||
        wants(state().tasks[each.target], each.signal.number))
      continue;
    each.target = pick_thread(each.signal.number, each.process);
    if (each.target != whole_process) poke(each.target);
    announce_signal();
  }
}

void break_pipe() {
  if (!is_ignored(SIGPIPE)) send_signal({SIGPIPE, SI_USER, 0}, own_id());
}

SignalSet pending_for(ThreadId id) {
  if (state().pending_signal_count == 0) return 0;
  SignalSet found = 0;
  for (const Pending& pending : signals().pending) {
    if (is_for(pending, id)) found |= only(pending.signal.number);
  }
  return found;
}

std::optional<Signal> take_signal(SignalSet wanted) {
  if (state().pending_signal_count == 0) return std::nullopt;
  const ThreadId id = own_id();
  // Linux looks at the thread's own signals before those of the process.
  const auto rank = [](const Pending& each) {
    return std::pair{each.is_for_process, each.signal.number};
  };
  Pending* first = nullptr;
  for (Pending& each : signals().pending) {
    if (is_for(each, id) && (only(each.signal.number) & wanted) != 0 &&
        (first == nullptr || rank(each) < rank(*first)))
      first = &each;
  }
  if (first == nullptr) return std::nullopt;
  const Signal signal = first->signal;
  signals().pending.erase(first);
  --state().pending_signal_count;
  acquire(&action_for(signal.number));
  note_signal_taken(signal.number);
  return signal;
}

void drop_signals_of(ThreadId id) {
  if (state().pending_signal_count != 0)
    drop_pending(
        [&](const Pending& each) { return each.target == id && each.is_for_process == 0; });
}

void drop_signals_of_process() {
  drop_pending([&](const Pending& each) { return each.process == core::running_process; });
  if (core::running_process != 0) clear(actions_of(core::running_process));
}

void drop_signals_numbered(int signal) {
  drop_pending([&](const Pending& each) {
    return each.signal.number == signal && each.process == core::running_process;
  });
  note_signal_taken(signal);
}

void describe(const Signal& signal, siginfo_t& info) {
  clear(info);
  info.si_signo = signal.number;
  info.si_code = signal.code;
  if ((signal.number == SIGSEGV || signal.number == SIGBUS) && signal.code > 0) {
    info.si_addr = core::pointer_to(signal.value);
    return;
  }
  if (signal.code != SI_KERNEL && signal.code != SI_TIMER) {
    info.si_pid = signal.sender;
    info.si_uid = getuid();
  }
  info.si_value.sival_ptr = core::pointer_to(signal.value);
  if (signal.number == SIGCHLD && signal.code > 0) info.si_status = signal.status;
}

}  // namespace rouse::posix::os
