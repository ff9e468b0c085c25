// posix_spawn(3), system(3) and popen(3), made of vfork, exec and waitpid as the C library's are.

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/files/stream.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/signals.hpp"

namespace rouse::posix::os {
namespace {

constexpr int status_of_failed_exec = 127;
constexpr const char* shell = "/bin/sh";

/// A block of the heap, with the path after it.
struct FileAction {
  enum Kind { opens, closes, copies, changes_folder, closes_from };

  Kind kind;
  int descriptor;
  /// The descriptor to copy, or the flags of an open.
  int detail = 0;
  mode_t mode = 0;
  FileAction* next = nullptr;

  [[nodiscard]] char* path() { return reinterpret_cast<char*>(this + 1); }
};

/// What the model keeps in a posix_spawn_file_actions_t.
struct FileActions {
  FileAction* first;
};

int add_action(FileActions* actions, const FileAction& action, const char* path = "") {
  if (action.descriptor < 0 || action.descriptor >= most_descriptors) return EBADF;
  const size_t size = std::strlen(path);
  auto* added = new (allocate(sizeof action + size + 1)) FileAction(action);
  core::processor::move_bytes(added->path(), path, size);
  note_write(actions, sizeof *actions);
  FileAction** link = &actions->first;
  while (*link != nullptr) link = &(*link)->next;
  *link = added;
  return 0;
}

bool perform(FileAction& action) {
  switch (action.kind) {
    case FileAction::opens: {
      close_descriptor(action.descriptor);
      const auto opened = static_cast<int>(open_path(action.path(), action.detail, action.mode));
      return opened == action.descriptor ||
             (duplicate_to(opened, action.descriptor) >= 0 && close_descriptor(opened) == 0);
    }
    case FileAction::copies:
      return (action.detail == action.descriptor
                  ? control(action.descriptor, F_SETFD, 0)
                  : duplicate_to(action.detail, action.descriptor)) >= 0;
    case FileAction::changes_folder:
      return change_working_folder(action.path()) == 0;
    case FileAction::closes_from:
      return close_descriptors_from(action.descriptor), true;
    default:
      return close_descriptor(action.descriptor), true;
  }
}

bool apply(const posix_spawnattr_t* attributes) {
  short flags = 0;
  pid_t group = 0;
  sigset_t defaults;
  sigset_t mask;
  posix_spawnattr_getflags(attributes, &flags);
  posix_spawnattr_getpgroup(attributes, &group);
  posix_spawnattr_getsigdefault(attributes, &defaults);
  posix_spawnattr_getsigmask(attributes, &mask);
  for (int signal = 1; signal < NSIG && (flags & POSIX_SPAWN_SETSIGDEF) != 0; ++signal) {
    if (sigismember(&defaults, signal) == 1) set_default_action(signal);
  }
  if ((flags & POSIX_SPAWN_SETSIGMASK) != 0)
    change_mask(SIG_SETMASK, reinterpret_cast<const SignalSet*>(&mask), nullptr);
  return ((flags & POSIX_SPAWN_SETSID) == 0 || begin_session() >= 0) &&
         ((flags & POSIX_SPAWN_SETPGROUP) == 0 || change_group(0, group) == 0);
}

/// A program that is missing gives an error. Whatever else fails ends the child with 127, as POSIX
/// allows.
template <bool searches>
int spawn(pid_t* id, const char* path, const FileActions* actions,
          const posix_spawnattr_t* attributes, char* const* arguments, char* const* variables) {
  need_processes();
  need_redirections();
  FileAction* const first = actions != nullptr ? get(actions).first : nullptr;
  bool changes_folder = false;
  for (const FileAction* action = first; action != nullptr; action = action->next)
    changes_folder |= action->kind == FileAction::changes_folder;
  if (const int error = changes_folder ? 0 : unless_executable(path, searches)) return error;
  const int error_before = errno;
  const long child = fork_process("posix_spawn", true);
  if (child < 0) return std::exchange(errno, error_before);
  if (child > 0 && id != nullptr) put(id, static_cast<pid_t>(child));
  if (child > 0) return 0;
  bool is_ready = attributes == nullptr || apply(attributes);
  for (FileAction* action = first; is_ready && action != nullptr; action = action->next)
    is_ready = perform(*action);
  if (is_ready) execute(path, arguments, variables, searches);
  exit_among_processes(status_of_failed_exec, true);
  __builtin_trap();
}

int spawn_shell(pid_t& child, const char* command, const FileActions* actions,
                const posix_spawnattr_t* attributes) {
  const std::array<const char*, 4> words{"sh", "-c", command, nullptr};
  return spawn<false>(&child, shell, actions, attributes, const_cast<char* const*>(words.data()),
                      process_data().variables);
}

int status_of_child(pid_t child) {
  int status = 0;
  while (wait_for_process(child, &status, 0) < 0) {
    if (errno != EINTR) return -1;
  }
  return status;
}

int run_command(const char* command) {
  if (command == nullptr) return 1;
  need_processes();
  // A handler for SIGCHLD must not take this child's status.
  const SignalSet held_back = handles_fault(SIGCHLD) ? only(SIGCHLD) : 0;
  sigset_t usual{};
  change_mask(SIG_BLOCK, &held_back, reinterpret_cast<SignalSet*>(&usual));
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &usual);
  posix_spawnattr_setflags(&attributes, held_back != 0 ? POSIX_SPAWN_SETSIGMASK : 0);
  pid_t child = 0;
  const int error = spawn_shell(child, command, nullptr, &attributes);
  const int status = error == 0 ? status_of_child(child) : W_EXITCODE(status_of_failed_exec, 0);
  change_mask(SIG_SETMASK, reinterpret_cast<const SignalSet*>(&usual), nullptr);
  if (error != 0) errno = error;
  return status;
}

/// The parent's end is closed in every later child, as if the mode had an `e`.
FILE* open_command(const char* command, const char* mode) {
  const std::string_view letters = mode;
  const bool reads = letters.starts_with('r');
  if (letters != "r" && letters != "w" && letters != "re" && letters != "we")
    return errno_status(EINVAL), nullptr;
  std::array<int, 2> ends{};
  if (make_pipe(ends.data(), O_CLOEXEC) != 0) return nullptr;
  const auto [own, other] = reads ? ends : std::array{ends[1], ends[0]};
  FileAction redirection{FileAction::copies, reads ? STDOUT_FILENO : STDIN_FILENO, other};
  const FileActions actions{&redirection};
  pid_t child = 0;
  const int error = spawn_shell(child, command, &actions, nullptr);
  close_descriptor(other);
  if (error != 0) return close_descriptor(own), errno_status(error), nullptr;
  FILE* stream = make_stream(own, reads ? O_RDONLY : O_WRONLY);
  Stream::of(stream)->command() = child;
  return stream;
}

int close_command(FILE* stream) {
  if (stream == nullptr) fail(Verdict::crash, "{thread} passes a null pointer to pclose");
  const pid_t child = Stream::of(stream) != nullptr ? Stream::of(stream)->command() : 0;
  const int result = close_stream(stream);
  return child != 0 ? status_of_child(child) : result;
}

void bind_file_actions(Bindings& bindings) {
  using List = FileActions*;
  bindings.add(
      "posix_spawn_file_actions_init", +[](List actions) { return put(actions, {}), 0; });
  bindings.add(
      "posix_spawn_file_actions_destroy", +[](List actions) {
        note_write(actions, sizeof *actions);
        while (actions->first != nullptr)
          deallocate(std::exchange(actions->first, actions->first->next));
        return 0;
      });
  bindings.add(
      "posix_spawn_file_actions_addopen",
      +[](List actions, int descriptor, const char* path, int flags, mode_t mode) {
        return add_action(actions, {FileAction::opens, descriptor, flags, mode}, path);
      });
  bindings.add(
      "posix_spawn_file_actions_addclose", +[](List actions, int descriptor) {
        return add_action(actions, {FileAction::closes, descriptor});
      });
  bindings.add(
      "posix_spawn_file_actions_adddup2", +[](List actions, int from, int to) {
        return from < 0 ? EBADF : add_action(actions, {FileAction::copies, to, from});
      });
  bindings.add(
      "posix_spawn_file_actions_addchdir_np", +[](List actions, const char* path) {
        return add_action(actions, {FileAction::changes_folder, 0}, path);
      });
  bindings.add(
      "posix_spawn_file_actions_addclosefrom_np", +[](List actions, int first) {
        return add_action(actions, {FileAction::closes_from, first});
      });
}

}  // namespace

void bind_spawning(Calls& calls) {
  bind_file_actions(calls.library);
  calls.wrap("posix_spawn", spawn<false>);
  calls.wrap("posix_spawnp", spawn<true>);
  calls.wrap("system", run_command);
  calls.wrap("popen", open_command);
  calls.wrap("pclose", close_command);
}

}  // namespace rouse::posix::os
