#pragma once

#include <string>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::cli {

/// Becomes gdb, which runs rouse with these arguments and stops in the user's code where the step
/// begins. Throws Error if there is no gdb.
[[noreturn]] void become_gdb(const std::vector<std::string>& arguments,
                             const core::Result& replayed, std::size_t step);

/// Those arguments, in the rouse that gdb runs; otherwise none.
std::vector<std::string> arguments_from_gdb();

}  // namespace rouse::cli
