#pragma once

#include <string>
#include <vector>

#include "explorer/toolchain/arguments.hpp"

namespace rouse::toolchain {

/// One source file, and how its project compiles it.
struct CompileCommand {
  /// Both paths are absolute.
  std::string source;
  std::string folder;
  /// As -x names it, or empty if it is none that rouse knows.
  std::string language;
  std::string compiler;
  /// All its flags, but for the known ones that rouse must replace.
  Words flags;
  /// Whether the project compiles it again with other flags.
  bool has_other_entries = false;
};

bool is_compile_commands(const std::string& name);

/// The sources of a compilation database, each by its first entry. Throws Error if it is none.
std::vector<CompileCommand> read_compile_commands(const fs::path& file);

}  // namespace rouse::toolchain
