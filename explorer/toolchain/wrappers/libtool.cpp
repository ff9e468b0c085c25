#include "explorer/toolchain/wrappers/libtool.hpp"

#include <cstdlib>
#include <fstream>

#include "core/base/text.hpp"
#include "explorer/toolchain/tools.hpp"

namespace rouse::toolchain {

bool is_libtool_script(const fs::path& file) {
  if (std::error_code absent; !fs::is_regular_file(file, absent)) return false;
  std::string start(1024, '\0');
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  return start.starts_with("#!") &&
         start.find("temporary wrapper script for ") != std::string::npos &&
         start.find("libtool") != std::string::npos;
}

fs::path enter_libtool_script(const fs::path& file) {
  constexpr std::string_view before = "LD_LIBRARY_PATH=\"";
  constexpr std::string_view after = ":$LD_LIBRARY_PATH\"";
  for (const std::string& whole : core::lines_of(read_file(file))) {
    const std::string_view line = core::trimmed(whole);
    if (!line.starts_with(before) || !line.ends_with(after)) continue;
    std::string folders(line.substr(before.size(), line.size() - before.size() - after.size()));
    if (const std::string given = environment("LD_LIBRARY_PATH"); !given.empty())
      folders.append(":").append(given);
    setenv("LD_LIBRARY_PATH", folders.c_str(), 1);
  }
  return file.parent_path() / ".libs" / file.filename();
}

}  // namespace rouse::toolchain
