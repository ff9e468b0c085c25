#include "explorer/cli/terminal.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <utility>

#include "core/base/budget.hpp"
#include "core/base/text.hpp"

namespace rouse::cli {
namespace {

constexpr const char* clear_line = "\r\033[K";

bool is_capable_terminal(int file) {
  const char* term = std::getenv("TERM");
  return isatty(file) != 0 && (term == nullptr || std::string_view(term) != "dumb");
}

}  // namespace

reports::Style stdout_style() {
  const char* no_colour = std::getenv("NO_COLOR");
  return {is_capable_terminal(STDOUT_FILENO) && (no_colour == nullptr || *no_colour == '\0')};
}

void catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int signal) {
    // `timeout` sends its signal twice in a row, which is not a second thought.
    static std::chrono::steady_clock::time_point first;
    const auto now = std::chrono::steady_clock::now();
    if (!core::Budget::interrupted()) first = now;
    core::Budget::interrupt();
    if (now - first < std::chrono::milliseconds(500)) return;
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  };
  // On the signal stack, so that it leaves no litter on a fiber's.
  action.sa_flags = SA_RESTART | SA_ONSTACK;
  sigfillset(&action.sa_mask);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

void release_interrupts() {
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGTERM, SIG_DFL);
}

ProgressLine::ProgressLine() : is_terminal_(is_capable_terminal(STDERR_FILENO)) {}

ProgressLine::~ProgressLine() { clear(); }

void ProgressLine::clear() {
  if (std::exchange(is_shown_, false)) std::fputs(clear_line, stderr);
}

void ProgressLine::show(const std::string& subject, const core::Stats& stats) {
  constexpr std::chrono::milliseconds period{200};
  if (!is_terminal_ || Clock::now() - last_ < period) return;
  last_ = Clock::now();
  show(fmt::format("{}: {}, depth {}, {}, {} MiB, {:.0f} s", reports::printable(subject),
                   core::counted(stats.states, "state"), stats.depth,
                   core::counted(stats.executions, "run"), core::resident_bytes() >> 20U,
                   std::chrono::duration<double>(last_ - start_).count()));
}

void ProgressLine::show(std::string line) {
  if (!is_terminal_) return;
  is_shown_ = true;
  winsize window{};
  if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0) {
    line = line.substr(0, window.ws_col - 1);
  }
  std::fputs((clear_line + line).c_str(), stderr);
}

}  // namespace rouse::cli
