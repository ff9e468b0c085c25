#include "core/image/source_files.hpp"

#include <fstream>
#include <map>
#include <sstream>

#include "core/base/encoding.hpp"

namespace rouse::core {

std::string source_text(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return decoded(bytes.str());
}

const Tokens& source_tokens(const std::string& path) {
  static std::map<std::string, Tokens> by_file;
  const auto known = by_file.find(path);
  return (known != by_file.end() ? known : by_file.emplace(path, source_text(path)).first)->second;
}

}  // namespace rouse::core
