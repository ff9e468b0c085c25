#pragma once

// The tests of a build folder, as CTest or Meson would run them.

#include <filesystem>
#include <string>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::frameworks {

struct ProjectTest {
  std::string name;
  core::Origin origin{};
  /// What the runner accepts of its exit status, as options.
  core::Options options{};
  /// The exit status by which it says that it skips itself, or nothing.
  std::string skip_status{};
  /// Why it is not to be checked, if it is not; and whether the runner would leave it out too.
  std::string skipped{};
  bool is_disabled = false;
  /// Why it cannot be checked though it should be.
  std::string fault{};
  /// What the runner would do for it and rouse does not.
  std::vector<std::string> unheeded{};
};

bool has_project_tests(const std::filesystem::path& folder);

/// Throws Error if they cannot be listed.
std::vector<ProjectTest> project_tests(const std::filesystem::path& folder);

}  // namespace rouse::frameworks
