#pragma once

#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

namespace rouse::core {

/// The headers of one library, wherever they are installed. Debug information says where the
/// compiler found a file, and the file is the library's if a folder above it holds the library.
class HeaderSet {
 public:
  /// The library's top folder holds all the files of one of the `signs`. Code may be checked where
  /// its headers are gone, and only then does it count that a path has `usual_place` in it.
  HeaderSet(std::vector<std::vector<std::string>> signs, std::string usual_place)
      : signs_(std::move(signs)), usual_place_(std::move(usual_place)) {}

  [[nodiscard]] bool contains(std::string_view path) const;

 private:
  [[nodiscard]] bool covers(std::string_view folder) const;

  std::vector<std::vector<std::string>> signs_;
  std::string usual_place_;
  mutable std::mutex lock_;
  mutable std::map<std::string, bool, std::less<>> by_folder_;
};

/// Whether the file is one of rouse's public headers.
bool is_rouse_path(std::string_view path);

}  // namespace rouse::core
