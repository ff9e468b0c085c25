#pragma once

#include <string>
#include <vector>

#include "core/base/function_names.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {

struct CodePlace {
  std::string path;
  int line;
  int column;
  /// With its namespaces and classes, as in "std::future<int>::get()", where they are known.
  std::string function;
};

/// The place of an instruction, and then those of the inlined calls that lead to it.
const std::vector<CodePlace>& places_at(const Image& image, Address code);

}  // namespace rouse::core
