#pragma once

#include "explorer/toolchain/arguments.hpp"

namespace rouse::toolchain {

/// A wrapper runs rouse with this, then the real compiler's path, and then its own arguments.
inline constexpr const char* wrapper_option = "--wrap-compiler";

/// Does what the compiler would, but instruments what it compiles, and links the library that lets
/// such code run without rouse. Returns the exit status.
int run_wrapped(const std::string& compiler, const Words& words);

}  // namespace rouse::toolchain
