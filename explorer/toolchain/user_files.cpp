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
    for (const std::string flag : {"-I", "-isystem", "-iquote", "-idirafter"}) {
      if (!flags[i].starts_with(flag) || (flags[i] == flag && i + 1 == flags.size())) continue;
      const fs::path folder = whole(flags[i] == flag ? flags[i + 1] : flags[i].substr(flag.size()));
      if (flag != "-I" && folder.string().starts_with("/usr/")) continue;
      include_folders_.push_back(folder);
      include_flags_.push_back(flag);
    }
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
