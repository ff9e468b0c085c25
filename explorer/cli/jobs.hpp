#pragma once

// Checks that each run in a process of their own, so that whatever the code does ends in a verdict.

#include <string>

#include "core/result/result.hpp"
#include "explorer/cli/child_processes.hpp"
#include "reports/classroom/marks.hpp"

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
  /// What its page calls it.
  std::string title{};
};

struct Judgement {
  std::size_t id = 0;
  core::Result result;
  /// What was checked and under which settings, as the text report has it.
  std::string footer{};
  std::string page{};
  double seconds = 0;
  std::vector<reports::CaseMark> cases{};
};

class Jobs : private ChildProcesses {
 public:
  /// The processes share the memory limit in these settings, and number as many as its workers.
  explicit Jobs(const core::Settings& settings) : ChildProcesses(settings.workers()) {}

  using ChildProcesses::cancel;
  using ChildProcesses::has_room;
  using ChildProcesses::is_idle;
  using ChildProcesses::width;

  void start(const Job& job);
  /// For work that keeps to limits of its own. It gets a folder that goes when it has ended.
  void start(std::size_t id, const std::function<Judgement(const std::string& scratch)>& work);
  /// Waits for any one to end. Throws Stopped on Ctrl-C.
  Judgement next();
};

}  // namespace rouse::cli
