#pragma once

#include <string>
#include <vector>

namespace rouse::core {

struct DiffLine {
  /// A blank, '-' or '+'.
  char sign;
  /// How many lines of each text come before it.
  std::size_t old_index;
  std::size_t new_index;
};

using Diff = std::vector<DiffLine>;

/// Every line of both texts, with as few removed and added as possible.
Diff diff_of(const std::vector<std::string>& old_lines, const std::vector<std::string>& new_lines);

/// The changes, each with so many lines around it.
std::vector<Diff> hunks_of(const Diff& diff, std::size_t context);

}  // namespace rouse::core
