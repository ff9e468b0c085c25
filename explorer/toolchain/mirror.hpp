#pragma once

#include <set>
#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "explorer/toolchain/user_files.hpp"

namespace rouse::toolchain {

/// Copies of the user's sources and headers, in the same layout, whose #line directives keep their
/// real names. They are made only if a file is in UTF-16, which compilers cannot read.
class Mirror {
 public:
  Mirror(const core::Origin& origin, const fs::path& workshop);

  /// The file that the compiler is to read for this source.
  [[nodiscard]] std::string file_for(const std::string& source) const {
    return is_needed_ ? copy_of(source) : source;
  }
  /// The flags that have it find the copies of headers. They go before the user's.
  [[nodiscard]] std::vector<std::string> flags_for(const std::string& source) const;

  /// The same files, with the user's in the place of their copies.
  [[nodiscard]] std::set<std::string> originals_of(const std::set<std::string>& files) const;

 private:
  [[nodiscard]] std::string copy_of(const fs::path& file) const {
    return root_ + files_.whole(file).string();
  }

  const core::Origin& origin_;
  UserFiles files_;
  std::string root_;
  bool is_needed_ = false;
};

}  // namespace rouse::toolchain
