// How a process ends or stops, and how its parent hears of that; see wait(2).

#include <sys/syscall.h>
#include <sys/wait.h>

#include <bit>

#include "primitives/system/descriptors/file.hpp"
#include "primitives/system/files/tree.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/signals/timers.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

using Phase = Process::Phase;

constexpr int status_when_continued = 0xffff;

/// Gives back what a thread holds, wherever in a call it stands.
void abandon_task(ThreadId id) {
  Task& task = state().tasks[id];
  set_waiting(id, false);
  if (task.visited != 0) file(std::exchange(task.visited, 0)).end_visit();
  forget_wait(task);
  while (task.held.size > 0) {
    File& held = file(*task.held.begin());
    task.held.erase(task.held.begin());
    held.let_go();
  }
  const Process& process = own_process();
  abandon_robust_mutexes(thread_data(
      id == process.first_thread ? process.first_slot : core::layout::slot_of_thread(id)));
}

void orphan_children() {
  for (Process& child : processes()) {
    if (child.phase == Phase::unused || child.parent != core::running_process) continue;
    child.parent = no_parent;
    if (child.phase == Phase::ended) clear(child);
    if (child.death_signal != 0 && !is_discarded(child.death_signal, number_of(child)))
      send_signal({.number = child.death_signal, .code = SI_USER, .sender = own_process().id},
                  whole_process, number_of(child));
  }
}

/// Whether somebody outside the group could continue it. The first process has a shell for that.
bool has_guardian(pid_t group) {
  return std::ranges::any_of(processes(), [&](const Process& member) {
    if (!member.is_alive() || member.group != group) return false;
    if (member.parent == no_parent) return number_of(member) == 0;
    const Process& parent = process_numbered(member.parent);
    return parent.is_alive() && parent.group != group && parent.session == member.session;
  });
}

/// Hangs up on each group with a stopped member that has nobody left to continue it.
void wake_orphaned_groups() {
  for (const Process& stopped : processes()) {
    if (stopped.phase != Phase::stopped || stopped.session != own_process().session ||
        has_guardian(stopped.group))
      continue;
    for (const Process& member : processes()) {
      if (!member.is_alive() || member.group != stopped.group) continue;
      for (const int signal : {SIGHUP, SIGCONT})
        send_signal({.number = signal, .code = SI_KERNEL}, whole_process, number_of(member));
    }
  }
}

Signal signal_for_parent(pid_t child, int status) {
  const auto with = [&](int code, int detail) {
    return Signal{.number = SIGCHLD, .code = code, .sender = child, .status = detail};
  };
  if (status == status_when_continued) return with(CLD_CONTINUED, SIGCONT);
  if (WIFSTOPPED(status)) return with(CLD_STOPPED, WSTOPSIG(status));
  return WIFSIGNALED(status) ? with(CLD_KILLED, WTERMSIG(status))
                             : with(CLD_EXITED, WEXITSTATUS(status));
}

void report_to_parent(Process& child, int status) {
  child.status = status;
  child.has_news = true;
  if (child.parent == no_parent) return;
  const bool has_ended = child.phase == Phase::ended;
  if ((!has_ended && (action_for(SIGCHLD, child.parent).flags & SA_NOCLDSTOP) != 0) ||
      !abilities.handles_signals || is_discarded(SIGCHLD, child.parent))
    return;
  if (!abilities.interrupts) learn(interruptions_import);
  send_signal(signal_for_parent(child.id, status), whole_process, child.parent);
}

bool leaves_no_zombies(ProcessId parent) {
  const Action& action = action_for(SIGCHLD, parent);
  return core::address_of(action.handler) == core::address_of(SIG_IGN) ||
         (action.flags & SA_NOCLDWAIT) != 0;
}

/// Which children a call waits for, and for which changes.
struct Wanted {
  /// As for waitpid, but never 0.
  pid_t id;
  int options;

  [[nodiscard]] bool names(const Process& child, ProcessId parent) const {
    return child.phase != Phase::unused && child.parent == parent &&
           (id == -1 || child.id == id || child.group == -id);
  }
  [[nodiscard]] bool is_told_of(const Process& child, ProcessId parent) const {
    const int change = child.phase == Phase::ended     ? WEXITED
                       : child.phase == Phase::stopped ? WSTOPPED
                                                       : WCONTINUED;
    return names(child, parent) && child.has_news && (options & change) != 0;
  }
  [[nodiscard]] bool names_any(ProcessId parent) const {
    return std::ranges::any_of(processes(), [&](const Process& p) { return names(p, parent); });
  }
  [[nodiscard]] Process* first_with_news(ProcessId parent) const {
    const auto found =
        std::ranges::find_if(processes(), [&](const Process& p) { return is_told_of(p, parent); });
    return found != processes().end() ? &*found : nullptr;
  }
};

/// Returns the child's id and sets its status, or returns 0 under WNOHANG.
Result take_news(SystemCall& call, Wanted wanted, int& status) {
  const auto is_over = [](const Task& task) {
    const auto own = std::bit_cast<Wanted>(task.argument);
    return own.first_with_news(task.process) != nullptr || !own.names_any(task.process);
  };
  if ((wanted.options & WNOHANG) != 0 && abilities.forks && !abilities.polls_children)
    learn(polling_import);
  if (wanted.id == 0) wanted.id = -own_process().group;
  if (const Process* named = wanted.id > 0 ? process_with_id(wanted.id) : nullptr)
    mention_process(*named);
  if (const Result error = (wanted.options & WNOHANG) != 0
                               ? 0
                               : call.wait_until(is_over, std::bit_cast<Word>(wanted), true))
    return error;
  Process* child = wanted.first_with_news(core::running_process);
  if (child == nullptr && wanted.names_any(core::running_process)) return 0;
  // Children that leave no zombie are waited for all the same.
  acquire(child != nullptr ? static_cast<const void*>(child) : &own_process().parent);
  if (child == nullptr) return -ECHILD;
  mention_process(*child);
  const pid_t id = child->id;
  status = child->status;
  if ((wanted.options & WNOWAIT) != 0) return id;
  child->has_news = false;
  if (child->phase == Phase::ended) clear(*child);
  return id;
}

Result wait_with_usage(SystemCall& call, pid_t id, int* status, int options, rusage* usage) {
  if ((options & ~(WNOHANG | WUNTRACED | WCONTINUED | __WALL | __WNOTHREAD)) != 0) return -EINVAL;
  int found = 0;
  const Result child = take_news(call, {id, options | WEXITED}, found);
  if (child > 0 && status != nullptr) put(status, found);
  if (child > 0 && usage != nullptr) put(usage, {});
  return child;
}

Result wait_with_details(SystemCall& call, int kind, pid_t id, siginfo_t* info, int options) {
  if ((options & (WEXITED | WSTOPPED | WCONTINUED)) == 0 || kind > P_PGID ||
      (kind != P_ALL && id < (kind == P_PID ? 1 : 0)))
    return -EINVAL;
  int status = 0;
  const Result child = take_news(call,
                                 {kind == P_ALL   ? -1
                                  : kind == P_PID ? id
                                                  : -id,
                                  options},
                                 status);
  if (child < 0 || info == nullptr) return std::min<Result>(child, 0);
  note_write(info, sizeof *info);
  clear(*info);
  if (child != 0) describe(signal_for_parent(static_cast<pid_t>(child), status), *info);
  return 0;
}

}  // namespace

int set_death_signal(Address signal) {
  if (signal >= NSIG) return errno_status(EINVAL);
  // The first process's parent never ends.
  if (core::running_process == 0) return 0;
  if (!abilities.interrupts) learn(interruptions_import);
  static constexpr Spec spec{"prctl", plain};
  SystemCall call(spec);
  own_process().death_signal = signal;
  return static_cast<int>(call.finish(0));
}

void leave_program() {
  for (ThreadId id = 0; id < state().task_limit; ++id) {
    Task& task = state().tasks[id];
    if (!task.is_live || task.process != core::running_process) continue;
    abandon_task(id);
    if (id == core::running_thread) continue;
    drop_signals_of(id);
    clear(task);
  }
  ask(Op::halt);
  unmap_all();
  own_process().holds_parent = false;
  release(&own_process().holds_parent);
}

void end_process(int status) {
  Process& own = own_process();
  leave_program();
  close_descriptors(false);
  // The end of its pipes can be seen before its own.
  if (abilities.polls_children) publish(), enter();
  undo_semaphore_changes();
  remove_timers_of_process(false);
  drop_signals_of_process();
  if (own.working_folder != 0 && core::running_process != 0)
    let_go(std::exchange(own.working_folder, 0));
  orphan_children();
  clear(running_task());
  own.phase = Phase::ended;
  wake_orphaned_groups();
  release(&own);
  release(&process_table().ids_given);
  tell({.stage = core::SystemNote::process_ends, .number = status});
  report_to_parent(own, status);
  if (own.parent != no_parent && leaves_no_zombies(own.parent))
    release(&process_numbered(std::exchange(own.parent, no_parent)).parent);
  if (own.parent == no_parent && core::running_process != 0) clear(own);
  publish();
  ask(Op::finish, 0, 0, abi::flag::continued);
  __builtin_trap();
}

void exit_among_processes(int status, bool skips_handlers) {
  static constexpr Spec unseen{nullptr, plain};
  SystemCall call(unseen);
  if (core::running_process == 0) {
    if (std::ranges::none_of(processes().subspan(1), &Process::is_alive))
      return void(call.finish(0));
    ask(Op::end, status, skips_handlers, abi::flag::continued);
  }
  end_process(W_EXITCODE(status, 0));
}

Word kill_own_process(Word signal) {
  enter();
  end_process(W_EXITCODE(0, static_cast<int>(signal)));
}

void stop_own_process(int signal) {
  own_process().phase = Phase::stopped;
  for (ThreadId id = 0; id < state().task_limit; ++id) {
    if (state().tasks[id].is_live && state().tasks[id].process == core::running_process) poke(id);
  }
  release(&own_process());
  report_to_parent(own_process(), W_STOPCODE(signal));
}

void continue_process(Process& process) {
  if (process.phase != Phase::stopped) return;
  process.phase = Phase::running;
  report_to_parent(process, status_when_continued);
}

void stay_while_stopped() {
  const auto may_go_on = [](const Task& task) {
    const auto id = static_cast<ThreadId>(&task - state().tasks.data());
    return process_numbered(task.process).phase != Phase::stopped ||
           (pending_for(id) & only(SIGKILL)) != 0;
  };
  Task& task = running_task();
  while (!may_go_on(task)) {
    task.is_stopped = true;
    task.condition = may_go_on;
    tell({.stage = core::SystemNote::blocks, .text = "a stop, until SIGCONT"});
    await_readiness(abi::flag::at_ease);
    task.is_stopped = false;
    task.condition = nullptr;
    acquire(&action_for(SIGCONT));
  }
}

long wait_for_process(pid_t wanted, int* status, int options) {
  return Entry<wait_with_usage>::call(wanted, status, options, nullptr);
}

void bind_waiting(Calls& calls) {
  calls.add<wait_with_usage>("wait", SYS_wait4, cancels);
  calls.wrap("wait4", Entry<wait_with_usage>::call);
  calls.wrap("waitpid", wait_for_process);
  calls.wrap(
      "wait3", +[](int* status, int options, rusage* usage) {
        return Entry<wait_with_usage>::call(-1, status, options, usage);
      });
  calls.add<wait_with_details>("wait", SYS_waitid, cancels);
  calls.wrap("waitid", Entry<wait_with_details>::call);
  calls.wrap(
      "wait", +[](int* status) { return wait_for_process(-1, status, 0); });
}

}  // namespace rouse::posix::os
