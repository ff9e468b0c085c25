#include "explorer/toolchain/inputs.hpp"

#include <unistd.h>

#include <fstream>

#include "core/base/text.hpp"
#include "explorer/toolchain/user_files.hpp"

namespace rouse::toolchain {
namespace {

std::string as_folder(const fs::path& path) { return (path / "").lexically_normal(); }

/// The names in quotes or angle brackets that follow each use of the word, on the same line.
Words names_after(std::string_view word, std::string_view text) {
  Words names;
  for (std::size_t at = text.find(word); at != std::string_view::npos;
       at = text.find(word, at + 1)) {
    const std::string_view line = text.substr(at, text.find('\n', at) - at);
    const std::size_t begin = line.find_first_of("\"<");
    const std::size_t end = line.find_first_of("\">\\", begin + 1);
    if (begin != std::string_view::npos && end != std::string_view::npos && end > begin + 1)
      names.emplace_back(line.substr(begin + 1, end - begin - 1));
  }
  return names;
}

/// The names that a file looks for beside itself first. A macro may stand for any of `all`.
Words quoted_includes(const std::string& text, const std::set<std::string>& all) {
  Words names;
  for (const std::string& whole : core::lines_of(text)) {
    const std::string_view line = core::trimmed(whole);
    if (!line.starts_with('#') || !core::trimmed(line.substr(1)).starts_with("include")) continue;
    const std::string name = included_by(line);
    if (name.empty()) return {all.begin(), all.end()};
    if (line.find("\"" + name) != std::string_view::npos) names.push_back(name);
  }
  return names;
}

}  // namespace

void Inputs::add(const Inputs& more) {
  read.insert(more.read.begin(), more.read.end());
  absent.insert(more.absent.begin(), more.absent.end());
}

void Inputs::add_sought(const fs::path& file) {
  std::error_code failed;
  const fs::file_status status = fs::status(file, failed);
  if (fs::is_regular_file(status)) read.insert(file);
  if (fs::exists(status) || file.string().find('\n') != std::string::npos) return;
  // One missing folder stands for all that would be in it.
  fs::path missing = file;
  while (missing.has_relative_path() && access(missing.parent_path().c_str(), F_OK) != 0)
    missing = missing.parent_path();
  absent.insert(missing);
}

void Inputs::add_dependency_list(const fs::path& list, const fs::path& folder) {
  std::ifstream lines(list);
  for (std::string line; std::getline(lines, line);) {
    if (!line.ends_with(':') || line.starts_with(' ')) continue;
    line.pop_back();
    core::replace_all(line, "\\ ", " ");
    core::replace_all(line, "\\#", "#");
    core::replace_all(line, "$$", "$");
    read.insert(folder / line);
  }
}

void Inputs::add_named_by(const Words& flags, const fs::path& folder) {
  for (const Argument& argument : parse_arguments(flags, false)) {
    if (argument.role != Argument::Role::other ||
        starts_with_any(argument.words.front(), {"-D", "-U", "-I", "-L", "-l", "-std="}))
      continue;
    std::string pieces = core::join(argument.words, "\n");
    for (const char* separator : {",", "=", "@"}) core::replace_all(pieces, separator, "\n");
    for (const std::string& piece : core::lines_of(pieces)) {
      if (!piece.empty() && !piece.starts_with('-')) add_sought(folder / piece);
    }
  }
}

void Inputs::add_header_search(const std::string& listing, const fs::path& folder) {
  // The messages may be in any language, but the folders that are searched are indented, and those
  // that are ignored are in quotes.
  Words path;
  for (const std::string& line : core::lines_of(listing)) {
    if (line.starts_with(' ')) {
      if (std::error_code ignored; fs::is_directory(folder / line.substr(1), ignored))
        path.push_back(as_folder(folder / line.substr(1)));
    } else if (line.ends_with('"')) {
      for (const std::string& name : names_after(" \"", line)) add_sought(folder / name);
    }
  }
  const std::set<std::string> files = read;
  std::set<std::string> names;
  for (const std::string& file : files) {
    const std::string whole = fs::path(file).lexically_normal();
    for (std::size_t found = 0; found < path.size(); ++found) {
      if (!whole.starts_with(path[found])) continue;
      const std::string& name = *names.insert(whole.substr(path[found].size())).first;
      for (std::size_t earlier = 0; earlier < found; ++earlier) add_sought(path[earlier] + name);
    }
  }
  for (const std::string& file : files) {
    if (access(file.c_str(), R_OK) != 0) continue;
    const std::string text = read_file(file);
    const std::string beside = as_folder(fs::path(file).parent_path());
    Words sought = names_after("__has_include", text) + names_after(".incbin", text) +
                   names_after(".include", text);
    for (const std::string& name :
         file.starts_with("/usr/") ? Words{} : quoted_includes(text, names)) {
      // A name such as "../config.h" cannot be told from the path of the file that was found.
      if (name.starts_with("../")) sought.push_back(name);
      add_sought(fs::path(beside) / name);
    }
    for (const std::string& name : sought) {
      for (const std::string& place : path + Words{beside, folder})
        add_sought(fs::path(place) / name);
    }
  }
}

void Inputs::add_library_search(const Words& flags, const fs::path& folder) {
  const std::vector<Argument> arguments = parse_arguments(flags, false);
  for (const Argument& argument : arguments) {
    for (const std::string& file : library_candidates(argument, arguments))
      add_sought(folder / file);
  }
}

Words library_candidates(const Argument& library, const std::vector<Argument>& arguments) {
  if (!library.words.front().starts_with("-l")) return {};
  const std::string name = core::join(library.words, "").substr(2);
  Words files;
  for (const Argument& argument : arguments) {
    const std::string option = core::join(argument.words, "");
    if (!option.starts_with("-L")) continue;
    const fs::path folder = option.substr(2);
    if (name.starts_with(':')) {
      files.push_back(folder / name.substr(1));
    } else {
      for (const char* ending : {".so", ".a"}) files.push_back(folder / ("lib" + name + ending));
    }
  }
  return files;
}

}  // namespace rouse::toolchain
