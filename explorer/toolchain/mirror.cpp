#include "explorer/toolchain/mirror.hpp"

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"

namespace rouse::toolchain {

Mirror::Mirror(const core::Origin& origin, const fs::path& workshop)
    : origin_(origin), files_(origin), root_(workshop / "utf8") {
  for (const auto& [file, bytes] : files_.bytes()) is_needed_ = is_needed_ || core::is_utf16(bytes);
  if (!is_needed_) return;
  for (const auto& [file, bytes] : files_.bytes()) {
    std::string name = file;
    core::replace_all(name, "\\", "\\\\");
    core::replace_all(name, "\"", "\\\"");
    fs::create_directories(fs::path(copy_of(file)).parent_path());
    write_file(copy_of(file), "#line 1 \"" + name + "\"\n" + core::decoded(bytes));
  }
}

std::vector<std::string> Mirror::flags_for(const std::string& source) const {
  if (!is_needed_) return {};
  std::vector<std::string> flags{"-idirafter", files_.whole(source).parent_path()};
  for (std::size_t i = 0; i < files_.include_folders().size(); ++i)
    flags.push_back(files_.include_flags()[i] + copy_of(files_.include_folders()[i]));
  return flags;
}

std::set<std::string> Mirror::originals_of(const std::set<std::string>& files) const {
  std::set<std::string> originals;
  for (const std::string& file : files) {
    originals.insert(file.starts_with(root_)
                         ? fs::path(file.substr(root_.size())).lexically_normal().string()
                         : file);
  }
  return originals;
}

}  // namespace rouse::toolchain
