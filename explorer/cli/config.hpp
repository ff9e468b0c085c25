#pragma once

// rouse.toml, whose keys are the names of options.

#include <string>
#include <vector>

namespace rouse::cli {

struct ConfigEntry {
  std::string key;
  /// As they would be typed. A list gives several, and true and false become "on" and "off".
  std::vector<std::string> values;
  /// "FILE:LINE", for errors.
  std::string place;
};

/// In the order of the file. Paths in it are made relative to the current folder. Throws Error,
/// naming the line.
std::vector<ConfigEntry> read_config(const std::string& file);

}  // namespace rouse::cli
