#pragma once

// Checks that each run in a process of their own, so that whatever the code does ends in a verdict.

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <list>
#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "explorer/toolchain/files.hpp"

namespace rouse::cli {

struct Job {
  std::size_t id = 0;
  core::Origin origin;
  /// If empty, every scenario is checked until one is not ok.
  std::string scenario;
  core::Options options;
  /// For all its searches together.
  double seconds = 0;
  bool makes_page = false;
};

struct Judgement {
  std::size_t id = 0;
  /// Its trace has events and an ending, and no more.
  core::Result result;
  /// What was checked and under which settings, as the text report has it.
  std::string footer{};
  std::string page{};
  double seconds = 0;
};

class Jobs {
 public:
  /// The processes share the memory limit in these settings, and number as many as its workers.
  explicit Jobs(const core::Settings& settings);
  Jobs(const Jobs&) = delete;
  Jobs& operator=(const Jobs&) = delete;
  ~Jobs();

  [[nodiscard]] unsigned width() const { return width_; }
  [[nodiscard]] bool has_room() const { return running_.size() < width_; }
  [[nodiscard]] bool is_idle() const { return running_.empty(); }

  void start(const Job& job);
  /// Waits for any one to end. Throws Stopped on Ctrl-C.
  Judgement next();
  void cancel();

 private:
  using Clock = std::chrono::steady_clock;
  struct Running {
    std::size_t id;
    pid_t process;
    std::string stem;
    Clock::time_point start;
    double most_seconds;
    bool is_overdue = false;
  };

  [[nodiscard]] static Judgement collect(const Running& job, int status);

  unsigned width_;
  toolchain::TemporaryFolder folder_;
  std::size_t started_ = 0;
  std::list<Running> running_;
};

}  // namespace rouse::cli
