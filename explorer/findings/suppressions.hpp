#pragma once

// ThreadSanitizer's suppression files, with its rules of matching as tsan_suppressions.cpp has
// them. A verdict's name may stand in place of one of its types.

#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "core/result/result.hpp"

namespace rouse::explorer {

class Suppressions {
 public:
  /// Adds the entries of a file. Throws Error, naming the line.
  void read(const std::string& file, const std::string& text);

  /// Each entry is given as "FILE:LINE: TEXT".
  [[nodiscard]] std::vector<std::string> all() const;
  [[nodiscard]] std::set<std::string> matching(const core::Result& bug) const;

 private:
  struct Entry {
    std::string type;
    std::string pattern;
    std::string shown;
  };

  std::vector<Entry> entries_;
};

/// Whether the pattern occurs in the name. `*` stands for any text, a leading `^` for the start of
/// the name, and `$` for its end.
bool matches_pattern(std::string_view pattern, std::string_view name);

}  // namespace rouse::explorer
