#pragma once

// Finds shared libraries as the dynamic linker does, without loading them.

#include <optional>
#include <string>
#include <vector>

namespace rouse::core {

struct LibrarySearch {
  /// Where a name with a slash starts.
  std::string folder;
  /// From DT_RPATH, which goes before LD_LIBRARY_PATH, and from DT_RUNPATH.
  std::vector<std::string> early{};
  std::vector<std::string> late{};

  /// Adds a list such as "$ORIGIN/../lib:/opt/lib" that this file holds.
  void add(bool is_early, std::string list, const std::string& file);
  [[nodiscard]] std::optional<std::string> find(const std::string& name) const;
};

}  // namespace rouse::core
