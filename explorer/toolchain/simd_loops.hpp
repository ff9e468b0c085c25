#pragma once

#include <optional>
#include <string>

namespace rouse::toolchain {

/// Nothing in machine code shows that a loop is one of OpenMP's `simd` loops. This takes the
/// preprocessor's output, and puts calls around each such loop's body, which tell the engine where
/// iterations begin and end. Lines keep their numbers. Returns nothing if there is no such loop.
std::optional<std::string> mark_simd_loops(const std::string& preprocessed, bool is_cxx);

}  // namespace rouse::toolchain
