#pragma once

// A compiler's command line, as the wrappers and compile_commands.json both read it.

#include <optional>
#include <string>
#include <vector>

#include "explorer/toolchain/files.hpp"

namespace rouse::toolchain {

using Words = std::vector<std::string>;

inline Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

bool starts_with_any(std::string_view word, std::initializer_list<std::string_view> starts);

/// Splits a command into words as a shell would, but expands nothing.
Words split_command(const std::string& command);

/// Puts the words of each @file in its place. Throws Error for one that cannot be read.
Words expand_response_files(const Words& words, const fs::path& folder);

/// An input file, or an option together with its value.
struct Argument {
  enum class Role { input, output, stage, language, dependencies, other };

  Role role;
  Words words;
  /// Of an input, as -x names it. It is empty for what goes to the linker.
  std::string language{};
};

/// `is_cxx_driver` says that the compiler is one such as g++, which takes a .c file for C++.
std::vector<Argument> parse_arguments(const Words& words, bool is_cxx_driver);

/// What -x would call the language of a file with this name, or nothing.
std::string language_by_name(const std::string& file);
bool is_assembly(const std::string& language);

/// Whether a program of this name is gcc or clang, with a version or a triplet or not.
bool is_compiler_name(const std::string& name);
/// The place of the compiler in a command, where a launcher such as ccache may come before it.
std::size_t place_of_compiler(const Words& command);
bool is_cxx_driver(const std::string& compiler);

/// What takes the place of a project's option that rouse cannot use.
struct Replacement {
  Words words;
  /// Why it is left out. This is empty if the program behaves the same without it.
  std::string reason{};
};

/// Nothing for an option that is kept, as all are but for a known list.
std::optional<Replacement> replacement_of(const Argument& argument);

}  // namespace rouse::toolchain
