#pragma once

#include <optional>
#include <string>
#include <vector>

#include "explorer/toolchain/inputs.hpp"

namespace rouse::toolchain {

/// A cached object or module. It is found by the commands that build it, and used only while every
/// file that they read has the same content, and none has appeared where they found none.
class CacheEntry {
 public:
  explicit CacheEntry(const std::vector<std::string>& recipe);
  CacheEntry(const CacheEntry&) = delete;
  CacheEntry& operator=(const CacheEntry&) = delete;
  ~CacheEntry();

  /// If it is found, what it was made from is added to `inputs`.
  [[nodiscard]] std::optional<fs::path> find(Inputs* inputs = nullptr) const;

  /// A new folder to build in, which is removed with this object.
  fs::path begin_build();

  /// Moves the built module into the cache and returns its path there.
  fs::path store(const fs::path& module, const Inputs& inputs);

 private:
  [[nodiscard]] fs::path module_path(const Inputs& inputs) const;

  fs::path folder_;
  std::string key_;
  fs::path workshop_;
  fs::file_time_type build_start_;
};

/// A hash of 128 bits, in hexadecimal.
std::string digest(const std::string& bytes);

/// Makes the folder, and returns whether it is this user's alone. Code in it gets run, so nobody
/// else may be able to write there.
bool make_private(const fs::path& folder);

}  // namespace rouse::toolchain
