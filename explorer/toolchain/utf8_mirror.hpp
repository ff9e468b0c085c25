#pragma once

#include <set>
#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "explorer/toolchain/files.hpp"

namespace rouse::toolchain {

/// Compilers cannot read UTF-16. If a source or a header of the user's is in it, this makes UTF-8
/// copies of them all, laid out alike, which still tell the compiler their real names.
class Utf8Mirror {
 public:
  Utf8Mirror(const core::Origin& origin, const fs::path& workshop);

  /// The arguments that have the compiler read this source. They go before the user's flags.
  [[nodiscard]] std::vector<std::string> arguments_for(const std::string& source) const;

  /// The user's file, if this is a copy of one.
  [[nodiscard]] std::string original_of(const std::string& file) const;

 private:
  void follow(const fs::path& file);
  [[nodiscard]] fs::path whole(const fs::path& file) const {
    return (folder_ / file).lexically_normal();
  }
  [[nodiscard]] std::string copy_of(const fs::path& file) const {
    return root_ + whole(file).string();
  }

  fs::path folder_;
  std::string root_;
  std::vector<fs::path> include_folders_;
  std::set<fs::path> files_;
  bool is_needed_ = false;
};

}  // namespace rouse::toolchain
