// fork(2), and the ids of processes and threads.

#include <sched.h>
#include <sys/syscall.h>

#include <bit>

#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/system/files/tree.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

/// Among several processes, none may have the id of init. Ids are used again only after many
/// others, as in Linux, and yet a program that forks for ever has finitely many states.
constexpr pid_t first_process_id = 1000;
constexpr pid_t count_of_process_ids = 2048;
constexpr pid_t first_thread_id = 4096;
constexpr pid_t places_in_turn = 16;

pid_t id_of_first_process() { return abilities.forks ? first_process_id : 1; }

pid_t unused_process_id() {
  for (std::uint32_t& given = process_table().ids_given;;) {
    const auto id = static_cast<pid_t>(first_process_id + 1 + given);
    given = (given + 1) % count_of_process_ids;
    if (std::ranges::none_of(processes(), [&](const Process& other) {
          return other.id == id || other.group == id || other.session == id;
        }))
      return id;
  }
}

Process& make_child() {
  ProcessTable& table = process_table();
  const pid_t id = unused_process_id();
  const auto is_unused = [](const Process& each) { return each.phase == Process::Phase::unused; };
  // The lowest free place would depend on who has ended, and tell equal states apart.
  auto* child = &table.all[1 + (id - first_process_id - 1) % places_in_turn];
  if (!is_unused(*child)) child = std::find_if(table.all.begin() + 1, table.all.end(), is_unused);
  if (child == table.all.end()) pass_limit("1,024 processes");
  hold(working_folder());
  *child = own_process();
  child->id = id;
  child->status = child->death_signal = 0;
  child->parent = core::running_process;
  child->first_slot = core::running_slot;
  child->has_news = child->has_executed = false;
  table.limit = std::max<std::uint32_t>(table.limit, number_of(*child) + 1);
  copy_descriptors_to(number_of(*child));
  copy_mappings_to(number_of(*child));
  copy_actions_to(number_of(*child));
  return *child;
}

void note_forked_thread(Process& child, ThreadId thread) {
  child.first_thread = thread;
  const Task& parent = running_task();
  Task& task = state().tasks[thread];
  add_task(thread);
  task.process = number_of(child);
  task.refuses_cancellation = parent.refuses_cancellation;
  task.running_handlers = parent.running_handlers;
  task.blocked_outside_handlers = parent.blocked_outside_handlers;
}

void run_before_fork(const ForkHandlers* handlers) {
  for (; handlers != nullptr; handlers = handlers->earlier) {
    if (handlers->prepare != nullptr) handlers->prepare();
  }
}

void run_after_fork(const ForkHandlers* handlers, bool is_child) {
  if (handlers == nullptr) return;
  run_after_fork(handlers->earlier, is_child);
  if (const auto handler = is_child ? handlers->in_child : handlers->in_parent) handler();
}

long fork_with_handlers() {
  need_processes();
  const ForkHandlers* handlers = process_data().fork_handlers;
  run_before_fork(handlers);
  const long child = fork_process("fork", false);
  const int error = errno;
  run_after_fork(handlers, child == 0);
  errno = error;
  return child;
}

bool only_forks(Word flags) { return (flags & ~Word{CLONE_VFORK}) == SIGCHLD; }

/// The child stays on the copy of its parent's stack.
long clone_process(int (*function)(void*), void* /*stack*/, int flags, void* argument) {
  if (!only_forks(flags)) refuse("calls clone to share memory or more");
  const long child = fork_process("clone", (flags & CLONE_VFORK) != 0);
  if (child == 0) exit_among_processes(function(argument) & UINT8_MAX, true);
  return child;
}

}  // namespace

void need_processes() {
  if (!abilities.forks) learn(forks_import);
}

void need_redirections() {
  if (!abilities.redirects) learn("dup2");
}

void start_first_process() {
  Process& first = process_numbered(0);
  first.id = first.group = first.session = id_of_first_process();
  first.parent = no_parent;
  first.first_slot = core::layout::slot_of_thread(0);
  first.phase = Process::Phase::running;
  process_table().limit = 1;
}

Process* process_with_id(pid_t id) {
  if (id == 0) return &own_process();
  const auto found = std::ranges::find(processes(), id, &Process::id);
  return found != processes().end() ? &*found : nullptr;
}

long fork_process(const char* name, bool suspends) {
  need_processes();
  if ((may_meet(Fault::kill) || may_meet(Fault::power)) && !abilities.interrupts)
    learn(interruptions_import);
  const Spec spec{name, plain};
  SystemCall call(spec);
  if (meets_fault(Fault::spawn, "no process can be made")) return call.finish(-EAGAIN);
  Process& child = make_child();
  const pid_t id = child.id;
  child.holds_parent = suspends;
  const abi::Spawn how{.group = abi::Spawn::by_fork,
                       .index = static_cast<std::int16_t>(number_of(child))};
  const auto thread = static_cast<ThreadId>(ask(Op::spawn, 0, 0, std::bit_cast<Word>(how)));
  // The child begins in a step of its own, and all that it needs of the system is ready by then.
  if (thread == 0) {
    thread_data().robust_mutexes = nullptr;
    process_data().has_threads = false;
    reset_stream_locks();
    if (abilities.runs_handlers && handled_signals() != 0) signal_point();
    return 0;
  }
  note_forked_thread(child, thread);
  const auto is_free = [](const Task& task) {
    const auto held = std::ranges::find(processes(), task.argument, &Process::id);
    return held == processes().end() || !held->holds_parent;
  };
  if (suspends) {
    // Signals wait until the parent goes on.
    const SignalSet mask = set_mask(~SignalSet{0});
    call.wait_until(is_free, id, true);
    set_mask(mask);
    acquire(&child.holds_parent);
  }
  return call.finish(id);
}

ThreadId thread_in_slot(core::layout::Slot slot) {
  return slot == own_process().first_slot ? own_process().first_thread : slot - 1;
}

size_t thread_with_id(size_t id) {
  if (!abilities.forks) return id - 1;
  if (id == static_cast<size_t>(get_process_id())) return own_process().first_thread;
  return id - (id >= first_thread_id ? first_thread_id : 1);
}

InputStream& position_in_input() {
  return abilities.forks && abilities.redirects ? process_table().input : process_data().input;
}

void bind_forking(Calls& calls) {
  calls.wrap("fork", fork_with_handlers);
  calls.wrap(
      "_Fork", SYS_fork, +[] { return fork_process("fork", false); });
  calls.wrap(
      "vfork", SYS_vfork, +[] {
        need_processes();
        if (!own_process().has_executed) assume(core::Assumption::vfork_memory);
        return fork_process("vfork", true);
      });
  calls.wrap(
      "clone", SYS_clone, +[](Word flags, Word stack) {
        if (!only_forks(flags) || stack != 0) refuse("calls clone to share memory or more");
        return fork_process("clone", (flags & CLONE_VFORK) != 0);
      });
  calls.wrap("clone", clone_process);
  calls.wrap("getpid", SYS_getpid, get_process_id);
}

}  // namespace rouse::posix::os

namespace rouse::posix {

long get_process_id() {
  return core::running_process == 0 ? os::id_of_first_process() : os::own_process().id;
}

long get_thread_id() {
  if (!os::abilities.forks) return ask(Op::self) + 1;
  return core::running_thread == os::own_process().first_thread
             ? get_process_id()
             : os::first_thread_id + core::running_thread;
}

}  // namespace rouse::posix
