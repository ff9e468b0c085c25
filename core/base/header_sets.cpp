#include "core/base/header_sets.hpp"

#include <algorithm>
#include <filesystem>

namespace rouse::core {

bool HeaderSet::contains(std::string_view path) const {
  const std::string_view folder = path.substr(0, path.rfind('/') + 1);
  const std::lock_guard guard(lock_);
  const auto known = by_folder_.find(folder);
  return (known != by_folder_.end() ? known : by_folder_.emplace(folder, covers(folder)).first)
      ->second;
}

bool HeaderSet::covers(std::string_view folder) const {
  std::error_code absent;
  std::filesystem::path above = std::filesystem::path(folder).lexically_normal();
  if (above.is_relative() || !exists(above, absent))
    return folder.find(usual_place_) != std::string_view::npos;
  const auto holds = [&](const std::vector<std::string>& files) {
    return std::ranges::all_of(files,
                               [&](const auto& file) { return exists(above / file, absent); });
  };
  for (; above.has_relative_path(); above = above.parent_path()) {
    if (std::ranges::any_of(signs_, holds)) return true;
  }
  return false;
}

bool is_rouse_path(std::string_view path) {
  // In rouse's own source tree, abi.hpp has a folder to itself.
  static const HeaderSet own({{"rouse.hpp", "overlay/prelude.h"}, {"../rouse/abi.hpp"}},
                             "include/rouse/");
  return own.contains(path);
}

}  // namespace rouse::core
