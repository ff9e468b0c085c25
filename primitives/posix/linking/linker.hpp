#pragma once

#include <memory>
#include <optional>

#include "core/image/module.hpp"
#include "core/result/assignment.hpp"
#include "primitives/posix/process/lifecycle.hpp"

namespace rouse::posix {

/// A program, and the description of its start that its main thread reads.
struct LinkedProgram {
  /// The loader owns `program` and `launch`, and changes them when the program loads more code.
  std::shared_ptr<core::Loader> loader;
  core::Program& program;
  Launch& launch;
};

/// Makes a module's scenario ready to check.
LinkedProgram link_scenario(const core::Module& module, const abi::Scenario& scenario);

/// Call this before link_main. `observer` is the module of the assignment's observer, if it has
/// one.
void set_assignment(const core::Module& module, const core::Assignment& assignment,
                    const std::string& observer);

/// Makes a module's main ready to check. The command starts with the program's name.
LinkedProgram link_main(const core::Module& module, const std::vector<std::string>& command,
                        const std::optional<std::string>& input = {},
                        const std::string& folder = "/", bool has_framework = false);

/// Makes a function of this very process ready to check. From then on, only the engine and the C
/// library work outside a check, so this is for a child process. `writable` lists the memory that
/// the process had before the engine began to allocate.
LinkedProgram link_in_place(void (*body)(void*), void* argument, std::vector<core::Range> writable);

}  // namespace rouse::posix
