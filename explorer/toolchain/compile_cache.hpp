#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "explorer/toolchain/files.hpp"

namespace rouse::toolchain {

/// The cached module of one build. It is found by the commands that build it, and used only while
/// every file that they read has the same content.
class CacheEntry {
 public:
  explicit CacheEntry(const std::vector<std::string>& recipe);
  CacheEntry(const CacheEntry&) = delete;
  CacheEntry& operator=(const CacheEntry&) = delete;
  ~CacheEntry();

  [[nodiscard]] std::optional<fs::path> find() const;

  /// A new folder to build in, which is removed with this object.
  fs::path begin_build();

  /// Moves the built module into the cache and returns its path there.
  fs::path store(const fs::path& module, const std::set<std::string>& inputs);

 private:
  [[nodiscard]] fs::path module_path(const std::set<std::string>& inputs) const;

  fs::path folder_;
  std::string key_;
  fs::path workshop_;
  fs::file_time_type build_start_;
};

}  // namespace rouse::toolchain
