#include "core/base/budget.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "core/base/error.hpp"
#include "core/base/text.hpp"

namespace rouse::core {

std::size_t resident_bytes() noexcept {
  const int file = open("/proc/thread-self/statm", O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  std::array<char, 128> text{};
  const ssize_t length = read(file, text.data(), text.size() - 1);
  close(file);
  if (length <= 0) return 0;
  char* end = text.data() + length;
  std::size_t pages = 0;
  std::from_chars(std::min(std::find(text.data(), end, ' ') + 1, end), end, pages);
  return pages * static_cast<std::size_t>(getpagesize());
}

Budget::Budget(const Limits& limits) : limits_(limits) {
  if (limits_.memory == 0) {
    limits_.memory = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * getpagesize() / 2;
  }
}

void Budget::poll() noexcept {
  if (lifted_ || exhausted()) return;
  if (interrupted_) {
    reason_ = Reason::interrupt;
  } else if (is_out_of_time()) {
    reason_ = Reason::time;
  } else if (resident_bytes() > limits_.memory / limits_.sharers) {
    reason_ = Reason::memory;
  }
}

void Budget::reserve(std::size_t bytes) {
  if (bytes > 0 && !lifted_ && resident_bytes() + bytes > limits_.memory / limits_.sharers)
    reason_ = Reason::memory;
  enforce();
}

void Budget::lift() {
  lifted_ = true;
  reason_ = Reason::none;
}

double Budget::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

bool Budget::is_out_of_time() const {
  return interrupted_ ||
         (limits_.seconds > 0 && limits_.seconds_spent + seconds() > limits_.seconds);
}

void Budget::stop() {
  cut_ = describe_reason();
  throw Stopped(cut_);
}

std::string Budget::describe_reason() const {
  if (reason_ == Reason::interrupt) return "interrupted";
  return reason_ == Reason::time ? time_limit_reached(limits_) : memory_limit_reached(limits_);
}

std::string time_limit_reached(const Limits& limits) {
  const auto microseconds = static_cast<std::int64_t>(limits.seconds * 1e6 + 0.25);
  return "reached the time limit of " + duration_text(microseconds * 1000);
}

std::string memory_limit_reached(const Limits& limits) {
  return "reached the memory limit of " + std::to_string(limits.memory >> 20U) + " MiB";
}

}  // namespace rouse::core
