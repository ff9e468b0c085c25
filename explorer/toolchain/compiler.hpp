#pragma once

#include "core/result/result.hpp"
#include "explorer/toolchain/files.hpp"

namespace rouse::toolchain {

/// What `--checks overflow` needs. It is the one sanitizer's flag that a build may give.
inline constexpr std::string_view overflow_flag = "-fsanitize=signed-integer-overflow";

/// Whether the name ends as a C or C++ source file's does.
bool is_source(const std::string& name);

/// What a flag -x says that all sources are, or nothing.
std::string language_in(const std::vector<std::string>& flags);

/// Whether any source is optimised, as all are unless their flags end in -O0.
bool is_optimised(const core::Origin& origin);

/// Builds the sources into a module, or finds it in the cache, as it does each object. Warnings go
/// to stderr; a failure throws Error with the compiler's messages.
fs::path compile(const core::Origin& given);

}  // namespace rouse::toolchain
