#pragma once

#include <string>
#include <vector>

#include "core/base/types.hpp"
#include "reports/style.hpp"

namespace rouse::reports {

struct SourceFile {
  std::string name;
  std::string text;
};

/// The scenario's own lines and the definitions that they use, numbered. The scenario's file comes
/// first in `files`, and then headers of its own.
std::string source_excerpt(const std::vector<SourceFile>& files, const abi::Scenario& scenario,
                           Style style);

}  // namespace rouse::reports
