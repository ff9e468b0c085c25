#include "explorer/toolchain/subprocess.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "core/base/budget.hpp"
#include "core/base/error.hpp"

namespace rouse::toolchain {
namespace {

/// Starts it in a process group of its own, so that its children can be ended with it.
int start(const std::vector<std::string>& command, const std::string& folder, int output,
          pid_t& child) {
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  const int error =
      posix_spawnp(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

std::string read_until_closed(int input) {
  constexpr int patience_ms = 100;
  std::string text;
  std::array<char, 4096> buffer{};
  for (pollfd ready{input, POLLIN, 0}; !core::Budget::interrupted();) {
    if (poll(&ready, 1, patience_ms) <= 0) continue;
    const ssize_t count = read(input, buffer.data(), buffer.size());
    if (count <= 0) break;
    text.append(buffer.data(), count);
  }
  return text;
}

}  // namespace

Finished run_program(const std::vector<std::string>& command, const std::string& folder) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) core::throw_system_error("cannot create a pipe");
  pid_t child = 0;
  const int error = start(command, folder, ends[1], child);
  close(ends[1]);
  const std::string output = read_until_closed(ends[0]);
  close(ends[0]);
  if (error != 0) {
    errno = error;
    core::throw_system_error("cannot run " + command.front());
  }
  if (core::Budget::interrupted()) kill(-child, SIGTERM);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (core::Budget::interrupted()) throw core::Stopped("interrupted while compiling");
  return {status == 0, output};
}

}  // namespace rouse::toolchain
