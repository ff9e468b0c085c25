#include "explorer/toolchain/subprocess.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <thread>

#include "core/base/budget.hpp"
#include "core/base/error.hpp"
#include "explorer/toolchain/build_limits.hpp"

namespace rouse::toolchain {
namespace {

std::vector<char*> pointers_to(const std::vector<std::string>& command) {
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  return arguments;
}

/// Starts it in a process group of its own, so that its children can be ended with it.
int start(const std::vector<std::string>& command, const std::string& folder, int output,
          pid_t& child) {
  const std::vector<char*> arguments = pointers_to(command);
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

using Clock = std::chrono::steady_clock;

/// It leaves the child unreaped, so that its id cannot yet be another's.
bool has_ended(pid_t child) {
  siginfo_t info{};
  return waitid(P_PID, child, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

/// The first signal lets a compiler remove its temporary files, and the self-check end its
/// compiler.
void end_child(pid_t child) {
  const bool leads_group = getpgid(child) == child;
  const pid_t target = leads_group ? -child : child;
  kill(target, SIGTERM);
  const auto deadline = Clock::now() + std::chrono::seconds(leads_group ? 1 : 3);
  while (!has_ended(child) && Clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  kill(target, SIGKILL);
}

/// Reads until the child has closed the pipe and ended, and returns "", or else why to stop first.
std::string watch(pid_t child, int input, std::string& text) {
  constexpr std::chrono::milliseconds patience{50};
  std::array<char, 4096> buffer{};
  pollfd ready{input, POLLIN, 0};
  for (auto next_look = Clock::now() + patience; ready.fd >= 0 || !has_ended(child);) {
    // poll ignores a negative descriptor, and then only waits.
    if (poll(&ready, 1, ready.fd >= 0 ? patience.count() : 1) > 0) {
      const ssize_t count = read(input, buffer.data(), buffer.size());
      if (count > 0) text.append(buffer.data(), count);
      if (count <= 0) ready.fd = -1;
    }
    if (Clock::now() < next_look && !core::Budget::interrupted()) continue;
    const auto before = Clock::now();
    if (std::string reason = BuildLimits::reason_to_stop(); !reason.empty()) return reason;
    // A look at the memory is slow on a machine with very many processes.
    next_look = Clock::now() + std::max<Clock::duration>(patience, 10 * (Clock::now() - before));
  }
  return core::Budget::interrupted() ? "interrupted" : "";
}

}  // namespace

Finished await_child(pid_t child, int output, const std::string& phase) {
  std::string text;
  const std::string reason = watch(child, output, text);
  if (!reason.empty()) end_child(child);
  close(output);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (!reason.empty()) throw core::Stopped(reason + " while " + phase);
  return {status == 0, text};
}

Finished run_program(const std::vector<std::string>& command, const std::string& folder,
                     const std::string& phase) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) core::throw_system_error("cannot create a pipe");
  pid_t child = 0;
  const int error = start(command, folder, ends[1], child);
  close(ends[1]);
  if (error == 0) return await_child(child, ends[0], phase);
  close(ends[0]);
  errno = error;
  core::throw_system_error("cannot run " + command.front());
}

int run_attached(const std::vector<std::string>& command, int errors) {
  sigset_t awaited;
  sigset_t before;
  sigemptyset(&awaited);
  for (const int signal : {SIGCHLD, SIGINT, SIGQUIT, SIGTERM, SIGHUP}) sigaddset(&awaited, signal);
  // A child's end is not signalled while the parent ignores it.
  std::signal(SIGCHLD, SIG_DFL);
  sigprocmask(SIG_BLOCK, &awaited, &before);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (errors != STDERR_FILENO) posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &before);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  const std::vector<char*> arguments = pointers_to(command);
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);

  int status = 0;
  while (error == 0 && waitpid(child, &status, WNOHANG) == 0) {
    siginfo_t info{};
    // The terminal signals the whole process group, and so has reached the child already.
    if (sigwaitinfo(&awaited, &info) > 0 && info.si_signo != SIGCHLD && info.si_code != SI_KERNEL)
      kill(child, info.si_signo);
  }
  sigprocmask(SIG_SETMASK, &before, nullptr);
  errno = error;
  if (error != 0) core::throw_system_error("cannot run " + command.front());
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

}  // namespace rouse::toolchain
