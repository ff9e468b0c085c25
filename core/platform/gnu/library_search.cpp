#include "core/platform/library_search.hpp"

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "core/base/text.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

std::vector<std::string> folders_in(std::string list) {
  replace_all(list, ":", "\n");
  return lines_of(list);
}

bool is_loadable(const std::string& path) {
  Elf64_Ehdr header{};
  std::ifstream(path, std::ios::binary).read(reinterpret_cast<char*>(&header), sizeof header);
  return processor::can_run(header);
}

/// In every format, the cache holds each library's path as a string.
std::optional<std::string> find_in_cache(const std::string& name) {
  std::ifstream cache("/etc/ld.so.cache", std::ios::binary);
  for (std::string text; std::getline(cache, text, '\0');) {
    if (text.starts_with('/') && text.ends_with("/" + name) && is_loadable(text)) return text;
  }
  return std::nullopt;
}

}  // namespace

void LibrarySearch::add(bool is_early, std::string list, const std::string& file) {
  for (const char* origin : {"$ORIGIN", "${ORIGIN}"})
    replace_all(list, origin, std::filesystem::path(file).parent_path().string());
  std::vector<std::string>& known = is_early ? early : late;
  const std::vector<std::string> more = folders_in(list);
  known.insert(known.begin(), more.begin(), more.end());
}

std::optional<std::string> LibrarySearch::find(const std::string& name) const {
  const auto find_in = [&](const std::vector<std::string>& places) -> std::optional<std::string> {
    for (const std::string& place : places) {
      if (const std::string path = std::filesystem::path(folder) / place / name; is_loadable(path))
        return path;
    }
    return std::nullopt;
  };
  if (name.find('/') != std::string::npos) return find_in({""});
  const char* variable = std::getenv("LD_LIBRARY_PATH");
  for (const auto& places : {early, folders_in(variable != nullptr ? variable : ""), late}) {
    if (auto path = find_in(places)) return path;
  }
  if (auto path = find_in_cache(name)) return path;
  return find_in({"/lib64", "/usr/lib64", "/lib", "/usr/lib"});
}

}  // namespace rouse::core
