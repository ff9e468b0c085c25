#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/result.hpp"
#include "reports/style.hpp"

namespace rouse::cli {

/// Where reports go: stdout in one format, and files in the formats that their names end in.
struct Output {
  std::string format = "text";
  std::vector<std::string> files;

  /// Throws Error for a file that could not be written, before a long search and not after.
  void check_files() const;

  void emit(const std::function<std::string(reports::Style)>& text,
            const std::function<std::string()>& json) const;

  /// Returns the exit status.
  [[nodiscard]] int emit(const core::Result& result) const;
};

void print(const std::string& text);

}  // namespace rouse::cli
