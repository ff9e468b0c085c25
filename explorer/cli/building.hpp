#pragma once

#include <optional>
#include <string>
#include <vector>

namespace rouse::cli {

inline constexpr const char* build_help = R"(The project's build command follows two dashes:
  rouse build -- make                           then: rouse test ./program
  rouse build -- cmake -B build-rouse           then build it as usual, and: rouse test build-rouse
  rouse build -- meson setup build-rouse
  rouse build -- ./configure

The command runs with wrappers in the place of cc, gcc, clang and their C++ forms. Start from a
clean tree or a new build folder. The programs also run on their own.
The exit status is the command's.)";

/// Runs `rouse build -- COMMAND`, or a compiler for one of its wrappers, and returns the exit
/// status. It returns nothing for any other command line. This comes before all else in `main`,
/// since a build must inherit none of the signal handling and address layout that a check sets up.
std::optional<int> run_if_part_of_a_build(const std::vector<std::string>& arguments);

}  // namespace rouse::cli
