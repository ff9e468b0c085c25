#pragma once

#include "explorer/toolchain/files.hpp"

namespace rouse::toolchain {

/// Whether the file is the script that libtool leaves in the place of a program whose libraries are
/// not installed yet.
bool is_libtool_script(const fs::path& file);

/// Sets LD_LIBRARY_PATH as that script would, and returns the program that it would run.
fs::path enter_libtool_script(const fs::path& file);

}  // namespace rouse::toolchain
