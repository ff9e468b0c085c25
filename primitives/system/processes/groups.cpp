// Process groups and sessions, as in credentials(7). No session has a terminal.

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

Result get_parent(SystemCall& /*call*/) {
  const ProcessId parent = own_process().parent;
  return parent != no_parent ? process_numbered(parent).id : id_of_init;
}

template <pid_t Process::*member>
Result get_leader(SystemCall& /*call*/, pid_t id) {
  const Process* process = process_with_id(id);
  return process != nullptr ? process->*member : -ESRCH;
}

/// A single process leads its own group and session, and asking for those is no step.
template <pid_t Process::*member>
long leader_of(pid_t id) {
  if (abilities.forks) return Entry<get_leader<member>>::call(id);
  return id == 0 || id == get_process_id() ? get_process_id() : errno_status(ESRCH);
}

Result set_group(SystemCall& /*call*/, pid_t id, pid_t group) {
  if (group < 0) return -EINVAL;
  Process* process = process_with_id(id);
  const bool is_own = process == &own_process();
  if (process == nullptr || (!is_own && process->parent != core::running_process)) return -ESRCH;
  if (process->session != own_process().session) return -EPERM;
  if (!is_own && process->has_executed) return -EACCES;
  const auto is_member = [&](const Process& other) {
    return other.group == group && other.session == process->session;
  };
  if (group == 0) group = process->id;
  // The first process leads its group, as a shell would have made it do, and no session of its own.
  if ((process->session == process->id && number_of(*process) != 0) ||
      (group != process->id && std::ranges::none_of(processes(), is_member)))
    return -EPERM;
  process->group = group;
  return 0;
}

Result make_session(SystemCall& /*call*/) {
  Process& own = own_process();
  if (std::ranges::count(processes(), own.id, &Process::group) > 0) return -EPERM;
  return own.group = own.session = own.id;
}

long become_daemon(int keeps_folder, int keeps_descriptors) {
  const long child = fork_process("daemon", false);
  if (child > 0) exit_among_processes(0, true), ask(Op::end, 0, 1);
  if (child < 0 || Entry<make_session>::call() < 0) return -1;
  if (keeps_folder == 0) change_working_folder("/");
  if (keeps_descriptors != 0) return 0;
  need_redirections();
  const auto null = static_cast<int>(open_path("/dev/null", O_RDWR, 0));
  for (const int standard : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    duplicate_to(null, standard);
  return null > STDERR_FILENO ? close_descriptor(null) : 0;
}

}  // namespace

long change_group(pid_t id, pid_t group) { return Entry<set_group>::call(id, group); }
long begin_session() { return Entry<make_session>::call(); }

void bind_groups(Calls& calls) {
  calls.add<get_parent>("getppid", SYS_getppid);
  calls.wrap(
      "getppid", SYS_getppid, +[] { return abilities.forks ? Entry<get_parent>::call() : 0; });
  calls.add<get_leader<&Process::group>>("getpgid", SYS_getpgid);
  calls.wrap("getpgid", SYS_getpgid, leader_of<&Process::group>);
  calls.wrap(
      "getpgrp", +[] { return leader_of<&Process::group>(0); });
  calls.add<get_leader<&Process::session>>("getsid", SYS_getsid);
  calls.wrap("getsid", SYS_getsid, leader_of<&Process::session>);
  calls.add<set_group>("setpgid", SYS_setpgid);
  calls.wrap(
      "setpgrp", +[] { return change_group(0, 0); });
  calls.add<make_session>("setsid", SYS_setsid);
  calls.wrap("daemon", become_daemon);
}

}  // namespace rouse::posix::os
