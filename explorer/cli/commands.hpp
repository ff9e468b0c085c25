#pragma once

#include <memory>

#include "explorer/cli/output.hpp"
#include "explorer/cli/target.hpp"

namespace rouse::cli {

struct Invocation;

/// One of the checks that earn a submission its points.
struct GradedCase {
  std::string name;
  double points = 0;
  std::shared_ptr<const Invocation> invocation{};
};

/// A parsed command line.
struct Invocation {
  std::vector<std::string> arguments;
  Target target;
  core::Options options;
  std::string trace_file;
  Output output;
  /// For check and test.
  bool accepts_runs = false;
  bool may_be_suite = false;
  bool lists_all_findings = false;
  std::string baseline;
  std::vector<std::string> suppressions;
  /// For replay. Steps count from 1, and 0 means the last.
  std::string finding;
  bool uses_gdb = false;
  bool is_under_gdb = false;
  std::uint64_t stop_step = 0;
  /// For simulate.
  std::vector<std::string> comparisons;
  std::uint64_t steps = 2000;
  /// For fix.
  bool writes = false;
  /// For exercise and grade.
  std::string exercise;
  bool is_solved = false;
  std::string folder;
  std::vector<std::string> teachers_files;
  std::string build_command;
  std::string built_program;
  std::vector<GradedCase> cases;
};

/// Of two exit statuses, an error outweighs a bug, and a bug a search that did not finish.
inline int worse(int status, int other) {
  const auto weight = [](int code) { return code == 0 ? 0 : code == 3 ? 1 : code + 1; };
  return weight(other) > weight(status) ? other : status;
}

// Each returns the exit status, and throws Error for bad input.
int check_command(const Invocation& invocation);
int build_command(const Invocation& invocation);
int matrix_command(const Invocation& invocation);
int suite_command(const Invocation& invocation);
int simulate_command(const Invocation& invocation);
int advise_command(const Invocation& invocation);
int fix_command(const Invocation& invocation);
int exercise_command(const Invocation& invocation);
int grade_command(const Invocation& invocation);
int play_command(const Invocation& invocation);
int replay_command(const Invocation& invocation);
int list_command(const Invocation& invocation);
int show_command(const Invocation& invocation);

}  // namespace rouse::cli
