#pragma once

#include <regex>
#include <string>

/// What follows "// label: " in a sample.
inline std::string labelled(const std::string& source, const std::string& label) {
  std::smatch match;
  return std::regex_search(source, match, std::regex("// " + label + ": (.*)")) ? match.str(1) : "";
}
