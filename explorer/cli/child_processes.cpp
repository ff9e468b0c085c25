#include "explorer/cli/child_processes.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <thread>

#include "core/base/budget.hpp"
#include "core/base/error.hpp"

namespace rouse::cli {
namespace {

constexpr std::chrono::seconds time_to_end{3};
constexpr std::chrono::milliseconds time_between_looks{1};

[[noreturn]] void work_as_child(const ChildProcesses::Work& work, const std::string& stem) {
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  const int nowhere = open("/dev/null", O_RDWR);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
  try {
    toolchain::write_file(stem + ".out", work(stem + ".scratch"));
  } catch (const std::exception&) {
    _exit(1);
  }
  _exit(0);
}

}  // namespace

void ChildProcesses::start(std::size_t id, const Work& work, std::optional<double> most_seconds) {
  const std::string stem = folder_.path() / std::to_string(started_++);
  std::fflush(nullptr);
  const pid_t process = fork();
  if (process < 0) core::throw_system_error("cannot start a process");
  if (process == 0) work_as_child(work, stem);
  running_.push_back({id, process, stem, most_seconds});
}

/// The first signal lets it end its compiler, and write its report.
void ChildProcesses::hurry(Running& child) {
  if (!child.stop) {
    child.stop = Clock::now();
    kill(child.process, SIGTERM);
  }
  if (Clock::now() > *child.stop + time_to_end) kill(child.process, SIGKILL);
}

ChildProcesses::Ended ChildProcesses::next() {
  for (;; std::this_thread::sleep_for(time_between_looks)) {
    for (auto child = running_.begin(); child != running_.end(); ++child) {
      if (int status = 0; waitpid(child->process, &status, WNOHANG) != 0) {
        const Running ended = *child;
        running_.erase(child);
        return collect(ended, status);
      }
      const std::chrono::duration<double> taken = Clock::now() - child->start;
      if (core::Budget::interrupted() ||
          (child->most_seconds && taken.count() > *child->most_seconds))
        hurry(*child);
    }
  }
}

void ChildProcesses::cancel() {
  for (Running& child : running_) hurry(child);
  for (Running& child : std::exchange(running_, {})) {
    for (; waitpid(child.process, nullptr, WNOHANG) == 0; hurry(child))
      std::this_thread::sleep_for(time_between_looks);
  }
}

ChildProcesses::Ended ChildProcesses::collect(const Running& child, int status) {
  Ended ended{child.id};
  ended.seconds = std::chrono::duration<double>(Clock::now() - child.start).count();
  if (child.stop && !core::Budget::interrupted()) ended.passed_limit = child.most_seconds;
  std::error_code ignored;
  if (status == 0 && std::filesystem::exists(child.stem + ".out", ignored)) {
    ended.bytes = toolchain::read_file(child.stem + ".out");
  } else {
    ended.fault = WIFSIGNALED(status)
                      ? std::string("its check died: ") + strsignal(WTERMSIG(status))
                      : "its check ended with no report";
  }
  for (const char* ending : {".out", ".scratch"})
    std::filesystem::remove_all(child.stem + ending, ignored);
  return ended;
}

}  // namespace rouse::cli
