#pragma once

#include <string>
#include <vector>

namespace rouse::toolchain {

struct Finished {
  bool succeeded;
  /// Its stdout and stderr together.
  std::string output;
};

/// Runs a program in a folder, with no shell between. Throws Stopped on Ctrl-C.
Finished run_program(const std::vector<std::string>& command, const std::string& folder);

}  // namespace rouse::toolchain
