#pragma once

#include <optional>
#include <string>
#include <vector>

namespace rouse::core {

/// What is asked of a program from outside its code; see docs/classroom.md.
struct Assignment {
  /// The path of a source file, or empty.
  std::string observer{};
  std::optional<std::string> expected_output{};
  /// What each of them sends.
  std::vector<std::string> clients{};

  [[nodiscard]] bool watches_output() const { return !observer.empty() || expected_output; }
  [[nodiscard]] bool is_empty() const { return !watches_output() && clients.empty(); }
};

}  // namespace rouse::core
