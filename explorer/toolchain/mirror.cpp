#include "explorer/toolchain/mirror.hpp"

#include <sstream>

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/printed_counters.hpp"

namespace rouse::toolchain {
namespace {

/// The name in an #include line, or nothing.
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

}  // namespace

Mirror::Mirror(const core::Origin& origin, const fs::path& workshop, bool lets_counters_freeze)
    : folder_(origin.directory), root_(workshop / "utf8") {
  const std::vector<std::string>& flags = origin.compiler_flags;
  for (std::size_t i = 0; i < flags.size(); ++i) {
    if (flags[i] == "-I" && i + 1 < flags.size()) include_folders_.push_back(whole(flags[i + 1]));
    if (flags[i] != "-I" && flags[i].starts_with("-I"))
      include_folders_.push_back(whole(flags[i].substr(2)));
  }
  for (const std::string& source : origin.sources) follow(whole(source));
  const std::string declarations = lets_counters_freeze ? let_counters_freeze(files_) : "";
  has_edits_ = !declarations.empty();
  is_needed_ = is_needed_ || has_edits_;
  if (!is_needed_) return;
  for (const auto& [file, text] : files_) {
    std::string name = file;
    core::replace_all(name, "\\", "\\\\");
    core::replace_all(name, "\"", "\\\"");
    fs::create_directories(fs::path(copy_of(file)).parent_path());
    write_file(copy_of(file), core::join({declarations, "#line 1 \"", name, "\"\n", text}, ""));
  }
}

void Mirror::follow(const fs::path& file) {
  std::error_code ignored;
  if (!fs::is_regular_file(file, ignored) || files_.contains(file)) return;
  const std::string bytes = read_file(file);
  is_needed_ = is_needed_ || core::is_utf16(bytes);
  std::istringstream lines(files_[file] = core::decoded(bytes));
  for (std::string line; std::getline(lines, line);) {
    const std::string name = included_by(line);
    if (name.empty()) continue;
    follow(whole(file.parent_path() / name));
    for (const fs::path& folder : include_folders_) follow(whole(folder / name));
  }
}

std::vector<std::string> Mirror::arguments_for(const std::string& source) const {
  if (!is_needed_) return {source.starts_with('-') ? "./" + source : source};
  std::vector<std::string> arguments{copy_of(source), "-idirafter", whole(source).parent_path()};
  for (const fs::path& folder : include_folders_) arguments.push_back("-I" + copy_of(folder));
  return arguments;
}

std::string Mirror::original_of(const std::string& file) const {
  return file.starts_with(root_) ? fs::path(file.substr(root_.size())).lexically_normal().string()
                                 : file;
}

}  // namespace rouse::toolchain
