#pragma once

// Other ways to divide a program among files and folders.

#include <map>
#include <string>
#include <vector>

#include "rewrites.hpp"

namespace respelled {

struct Layout {
  /// The text of each, by its relative path.
  std::map<std::string, std::string> files;
  std::vector<std::string> sources;
  std::string header_folder;
};

/// The source must have an #include, and no conditional directive. Its `extension` is .c or .cpp.
Layout lay_out(generated::Dice& dice, const Rewritten& program, const std::string& extension);

}  // namespace respelled
