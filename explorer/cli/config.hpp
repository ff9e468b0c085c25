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

/// A table under [[case]].
struct ConfigCase {
  std::string name;
  double points = 0;
  std::vector<ConfigEntry> entries;
};

struct Config {
  std::vector<ConfigEntry> entries;
  std::vector<ConfigCase> cases;
};

/// In the order of the file. Paths in it are made relative to the current folder. Throws Error,
/// naming the line.
Config read_config(const std::string& file);

}  // namespace rouse::cli
