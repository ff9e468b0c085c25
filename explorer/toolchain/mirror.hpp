#pragma once

#include <set>
#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "explorer/toolchain/user_files.hpp"

namespace rouse::toolchain {

/// Copies of the user's sources and headers, in the same layout, whose #line directives keep their
/// real names. They are made only if a file is in UTF-16, which compilers cannot read, or needs the
/// edits of printed_counters.hpp.
class Mirror {
 public:
  Mirror(const core::Origin& origin, const fs::path& workshop, bool lets_counters_freeze);

  [[nodiscard]] bool has_edits() const { return !declarations_.empty(); }

  /// The file that the compiler is to read for this source.
  [[nodiscard]] std::string file_for(const std::string& source) const {
    return is_needed_ ? copy_of(source) : source;
  }
  /// The flags that have it find the copies of headers. They go before the user's.
  [[nodiscard]] std::vector<std::string> flags_for(const std::string& source) const;
  /// How the copies that this source includes differ from the user's files. The edits of one file
  /// depend on all the others.
  [[nodiscard]] std::string edits_for(const std::string& source) const;

  /// The same files, with the user's in the place of their copies.
  [[nodiscard]] std::set<std::string> originals_of(const std::set<std::string>& files) const;

 private:
  [[nodiscard]] std::string copy_of(const fs::path& file) const {
    return root_ + files_.whole(file).string();
  }

  const core::Origin& origin_;
  UserFiles files_;
  std::string root_;
  std::map<std::string, std::string> texts_;
  std::string declarations_;
  bool is_needed_ = false;
};

}  // namespace rouse::toolchain
