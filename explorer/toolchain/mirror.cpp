#include "explorer/toolchain/mirror.hpp"

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/printed_counters.hpp"

namespace rouse::toolchain {

Mirror::Mirror(const core::Origin& origin, const fs::path& workshop, bool lets_counters_freeze)
    : files_(origin), root_(workshop / "utf8") {
  std::map<std::string, std::string> texts;
  for (const auto& [file, bytes] : files_.bytes()) {
    is_needed_ = is_needed_ || core::is_utf16(bytes);
    texts[file] = core::decoded(bytes);
  }
  const std::string declarations = lets_counters_freeze ? let_counters_freeze(texts) : "";
  has_edits_ = !declarations.empty();
  is_needed_ = is_needed_ || has_edits_;
  if (!is_needed_) return;
  for (const auto& [file, text] : texts) {
    std::string name = file;
    core::replace_all(name, "\\", "\\\\");
    core::replace_all(name, "\"", "\\\"");
    fs::create_directories(fs::path(copy_of(file)).parent_path());
    write_file(copy_of(file), core::join({declarations, "#line 1 \"", name, "\"\n", text}, ""));
  }
}

std::vector<std::string> Mirror::arguments_for(const std::string& source) const {
  if (!is_needed_) return {source.starts_with('-') ? "./" + source : source};
  std::vector<std::string> arguments{copy_of(source), "-idirafter",
                                     files_.whole(source).parent_path()};
  for (std::size_t i = 0; i < files_.include_folders().size(); ++i)
    arguments.push_back(files_.include_flags()[i] + copy_of(files_.include_folders()[i]));
  return arguments;
}

std::string Mirror::original_of(const std::string& file) const {
  return file.starts_with(root_) ? fs::path(file.substr(root_.size())).lexically_normal().string()
                                 : file;
}

}  // namespace rouse::toolchain
