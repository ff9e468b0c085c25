#pragma once

// The table of processes. Each has its place there by the number that its private memory has in the
// engine. A process always ends itself: a fatal signal is delivered like any other, and the thread
// that takes it cleans up.

#include "primitives/system/call.hpp"

namespace rouse::posix::os {

inline constexpr ProcessId no_parent = UINT16_MAX;
/// That of a process whose parent has gone.
inline constexpr pid_t id_of_init = 1;

struct Process {
  enum class Phase : std::uint8_t { unused, running, stopped, ended };

  pid_t id;
  pid_t group;
  pid_t session;
  /// What `wait` gives for its latest change.
  int status;
  /// Stored as its difference from 022.
  mode_t mask_change;
  InodeId working_folder;
  ProcessId parent;
  /// The thread that was forked, and the slot that it has taken over.
  ThreadId first_thread;
  std::uint16_t first_slot;
  Phase phase;
  /// What it gets when its parent ends, or 0.
  std::uint8_t death_signal;
  /// Whether `wait` has yet to report that change.
  bool has_news;
  bool has_executed;
  /// Whether its parent waits in vfork.
  bool holds_parent;

  [[nodiscard]] bool is_alive() const { return phase == Phase::running || phase == Phase::stopped; }
};

struct ProcessTable {
  /// One more than the highest number that has been in use.
  std::uint32_t limit;
  std::uint32_t ids_given;
  InputStream input;
  std::array<Process, core::max_processes> all;
};
inline ProcessTable& process_table() { return part<ProcessTable>(Part::processes); }
inline Process& process_numbered(ProcessId number) { return process_table().all[number]; }
inline Process& own_process() { return process_numbered(core::running_process); }
inline ProcessId number_of(const Process& process) {
  return static_cast<ProcessId>(&process - process_table().all.data());
}
/// Some of them may be unused.
inline std::span<Process> processes() {
  return std::span{process_table().all}.first(process_table().limit);
}
/// Null if there is none. 0 stands for the caller.
Process* process_with_id(pid_t id);
inline void mention_process(const Process& process) {
  tell({.stage = core::SystemNote::names_process, .number = number_of(process)});
}

void start_first_process();
/// Has the check start again, unless the program is known to make processes.
void need_processes();
/// The same, unless its standard streams are known to go through descriptors.
void need_redirections();

/// The C library's fork without its handlers. With `suspends`, the parent goes on only when the
/// child has ended or has executed a program.
long fork_process(const char* name, bool suspends);
/// waitpid, setpgid and setsid.
long wait_for_process(pid_t wanted, int* status, int options);
long change_group(pid_t id, pid_t group);
long begin_session();

// These are called within a system call.

/// `status` is as `wait` gives it.
[[noreturn]] void end_process(int status);
/// Takes away what neither an exec nor the end of the process leaves: its other threads and
/// its mappings.
void leave_program();
void stop_own_process(int signal);
void continue_process(Process& process);
void stay_while_stopped();

// What each area does at a fork, at an exec and at the end of a process.
void add_task(Word thread);
void copy_descriptors_to(ProcessId child);
void close_descriptors(bool only_for_exec);
void copy_mappings_to(ProcessId child);
void unmap_all();
void undo_semaphore_changes();
/// In a child, frees the locks of streams that other threads held.
void reset_stream_locks();

/// The program has no file of its own if rouse has built it from sources.
bool is_own_program(std::string_view path);
/// The C library's execve, which looks in PATH if `searches`.
long execute(const char* path, char* const* arguments, char* const* variables, bool searches);
/// The error that it would give for the path, or 0.
int unless_executable(const char* path, bool searches);

}  // namespace rouse::posix::os
