#include "explorer/toolchain/user_files.hpp"

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"

namespace rouse::toolchain {

std::string included_by(std::string_view line) {
  for (const std::string_view word : {"#", "include"}) {
    if (line = core::trimmed(line); !line.starts_with(word)) return "";
    line.remove_prefix(word.size());
  }
  const std::size_t begin = line.find_first_of("\"<");
  const std::size_t end = line.find_first_of("\">", begin + 1);
  return begin == std::string::npos || end == std::string::npos
             ? ""
             : std::string(line.substr(begin + 1, end - begin - 1));
}

UserFiles::UserFiles(const core::Origin& origin) : folder_(origin.directory) {
  const std::vector<std::string>& flags = origin.compiler_flags;
  for (std::size_t i = 0; i < flags.size(); ++i) {
    if (flags[i] == "-I" && i + 1 < flags.size()) include_folders_.push_back(whole(flags[i + 1]));
    if (flags[i] != "-I" && flags[i].starts_with("-I"))
      include_folders_.push_back(whole(flags[i].substr(2)));
  }
  for (const std::string& source : origin.sources) follow(whole(source));
}

void UserFiles::follow(const fs::path& file) {
  std::error_code ignored;
  if (!fs::is_regular_file(file, ignored) || bytes_.contains(file)) return;
  for (const std::string& line : core::lines_of(core::decoded(bytes_[file] = read_file(file)))) {
    const std::string name = included_by(line);
    if (name.empty()) continue;
    follow(whole(file.parent_path() / name));
    for (const fs::path& folder : include_folders_) follow(whole(folder / name));
  }
}

}  // namespace rouse::toolchain
