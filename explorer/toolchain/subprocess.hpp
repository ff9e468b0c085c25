#pragma once

#include <sys/types.h>
#include <unistd.h>

#include <string>
#include <vector>

namespace rouse::toolchain {

struct Finished {
  bool succeeded;
  /// Its stdout and stderr together.
  std::string output;
};

/// Runs a program in a folder, with no shell between. On Ctrl-C or at one of the BuildLimits, it
/// ends the program and throws Stopped, with the `phase` in its message, as in "compiling a.c".
Finished run_program(const std::vector<std::string>& command, const std::string& folder,
                     const std::string& phase);

/// Does the same for a child that has been started. `output` is the reading end of a pipe that the
/// child writes to, and is closed.
Finished await_child(pid_t child, int output, const std::string& phase);

/// Runs a program as a shell would: with this process's input, output and terminal, and with no
/// limits. A signal that would end this process goes to it. Returns its exit status, or 128 plus
/// the signal that ended it.
int run_attached(const std::vector<std::string>& command, int errors = STDERR_FILENO);

}  // namespace rouse::toolchain
