#pragma once

#include "core/result/result.hpp"
#include "explorer/toolchain/files.hpp"

namespace rouse::toolchain {

/// For sources among which is a compile_commands.json. The others are built with the flags that it
/// gives them, and the rest of its sources are linked as far as those need them. If there are no
/// others, all of its sources are linked. Each object is cached on its own.
fs::path build_project(const core::Origin& origin);

}  // namespace rouse::toolchain
