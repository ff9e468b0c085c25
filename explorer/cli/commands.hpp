#pragma once

#include "explorer/cli/output.hpp"
#include "explorer/cli/target.hpp"

namespace rouse::cli {

/// A parsed command line.
struct Invocation {
  Target target;
  core::Options options;
  std::string trace_file;
  Output output;
};

// Each returns the exit status, and throws Error for bad input.
int check_command(const Invocation& invocation);
int matrix_command(const Invocation& invocation);
int suite_command(const Invocation& invocation);
int replay_command(const Invocation& invocation);
int list_command(const Invocation& invocation);
int show_command(const Invocation& invocation);

}  // namespace rouse::cli
