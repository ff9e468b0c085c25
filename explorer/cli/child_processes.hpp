#pragma once

// Work that runs in processes of its own, several at a time, so that whatever it does ends in a
// value.

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <list>
#include <optional>
#include <string>

#include "explorer/toolchain/files.hpp"

namespace rouse::cli {

class ChildProcesses {
 public:
  /// It gets the path of a folder that it may make, and that goes when it has ended.
  using Work = std::function<std::string(const std::string& scratch)>;

  struct Ended {
    std::size_t id = 0;
    /// What the work returned; or if it did not, why.
    std::optional<std::string> bytes{};
    std::string fault{};
    double seconds = 0;
    /// The time that it had, if it was stopped for passing that.
    std::optional<double> passed_limit{};
  };

  explicit ChildProcesses(unsigned width) : width_(width) {}
  ChildProcesses(const ChildProcesses&) = delete;
  ChildProcesses& operator=(const ChildProcesses&) = delete;
  ~ChildProcesses() { cancel(); }

  [[nodiscard]] unsigned width() const { return width_; }
  [[nodiscard]] bool has_room() const { return running_.size() < width_; }
  [[nodiscard]] bool is_idle() const { return running_.empty(); }

  void start(std::size_t id, const Work& work, std::optional<double> most_seconds = std::nullopt);
  /// Waits for any one to end. Ctrl-C is passed on to them.
  Ended next();
  void cancel();

 private:
  using Clock = std::chrono::steady_clock;

  struct Running {
    std::size_t id;
    pid_t process;
    std::string stem;
    std::optional<double> most_seconds;
    Clock::time_point start = Clock::now();
    /// When it was asked to end.
    std::optional<Clock::time_point> stop{};
  };

  static void hurry(Running& child);
  [[nodiscard]] static Ended collect(const Running& child, int status);

  unsigned width_;
  toolchain::TemporaryFolder folder_;
  std::size_t started_ = 0;
  std::list<Running> running_;
};

}  // namespace rouse::cli
