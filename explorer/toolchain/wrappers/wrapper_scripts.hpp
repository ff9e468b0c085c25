#pragma once

// The scripts that stand in for compilers. Each names one real compiler and this copy of rouse, and
// stays where it is, so a build folder that has recorded its path works without `rouse build`.

#include "explorer/toolchain/arguments.hpp"

namespace rouse::toolchain {

/// Writes a wrapper for each compiler on the PATH, and sets PATH, CC and CXX to lead to them.
/// Returns the command with wrappers for the compilers that it names, as in `make CC=/usr/bin/gcc`.
Words put_wrappers_in_place(Words command);

void remove_wrappers_from_path();

/// Whether the text holds the path of a wrapper.
bool names_a_wrapper(std::string_view text);

/// Whether a compiler for this target makes programs for this machine.
bool is_own_triplet(const std::string& triplet);

}  // namespace rouse::toolchain
