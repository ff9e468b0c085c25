#include "explorer/toolchain/compile_cache.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>

#include "core/base/interner.hpp"
#include "core/base/text.hpp"

namespace rouse::toolchain {
namespace {

constexpr std::chrono::hours keep_for{24 * 30};
/// In a list of inputs, it begins the line of a file that was not there.
constexpr char absent_mark = '!';
/// It is part of each key, so that a list with no such lines is never trusted.
constexpr char list_format = '2';

/// A file's hash; or for a file of the system, its inode, size and time of change. Reading the
/// system's headers and libraries would take longer than a small check does, and no change to one
/// can keep its ctime.
std::string fingerprint(const std::string& file) {
  struct stat status {};
  if ((!file.starts_with("/usr/") && !file.starts_with("/lib")) || stat(file.c_str(), &status) != 0)
    return digest(read_file(file));
  return fmt::format("{} {} {}.{};", status.st_ino, status.st_size, status.st_ctim.tv_sec,
                     status.st_ctim.tv_nsec);
}

fs::path cache_folder() {
  std::vector<fs::path> candidates;
  for (const auto& [variable, below] :
       {std::pair{"XDG_CACHE_HOME", "rouse"}, {"HOME", ".cache/rouse"}}) {
    const char* base = std::getenv(variable);
    if (base != nullptr && *base == '/') candidates.push_back(fs::path(base) / below);
  }
  std::error_code ignored;
  candidates.push_back(
      fs::absolute(fs::temp_directory_path(ignored) / fmt::format("rouse-{}", geteuid())));
  const auto found = std::find_if(candidates.begin(), candidates.end(), make_private);
  if (found != candidates.end()) return *found;
  throw core::Error("cannot create a private cache in " + candidates.front().string() +
                    "; set XDG_CACHE_HOME to a folder of your own");
}

void remove_old_entries(const fs::path& folder, fs::file_time_type now) {
  std::error_code ignored;
  const auto cutoff = now - keep_for;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    std::error_code vanished;
    if (entry.last_write_time(vanished) < cutoff && !vanished) fs::remove_all(entry, ignored);
  }
}

}  // namespace

std::string digest(const std::string& bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

bool make_private(const fs::path& folder) {
  std::error_code ignored;
  fs::create_directories(folder.parent_path(), ignored);
  mkdir(folder.c_str(), S_IRWXU);
  struct stat status {};
  return lstat(folder.c_str(), &status) == 0 && S_ISDIR(status.st_mode) &&
         status.st_uid == geteuid() && (status.st_mode & (S_IWGRP | S_IWOTH)) == 0 &&
         access(folder.c_str(), W_OK) == 0;
}

CacheEntry::CacheEntry(const std::vector<std::string>& recipe)
    : folder_(cache_folder()),
      key_(digest(list_format + core::join(recipe, std::string(1, '\0')))) {}

CacheEntry::~CacheEntry() {
  std::error_code ignored;
  if (!workshop_.empty()) fs::remove_all(workshop_, ignored);
}

fs::path CacheEntry::module_path(const Inputs& inputs) const {
  std::string contents = key_;
  for (const std::string& input : inputs.read) contents.append(input).append(fingerprint(input));
  return folder_ / (digest(contents) + ".so");
}

std::optional<fs::path> CacheEntry::find(Inputs* inputs) const {
  std::ifstream list(folder_ / (key_ + ".inputs"));
  Inputs listed;
  for (std::string line; std::getline(list, line);) {
    if (line.starts_with(absent_mark)) {
      if (access(&line[1], F_OK) == 0) return std::nullopt;
      listed.absent.insert(listed.absent.end(), line.substr(1));
    } else {
      if (access(line.c_str(), R_OK) != 0) return std::nullopt;
      listed.read.insert(listed.read.end(), line);
    }
  }
  const fs::path module = module_path(listed);
  // Touching it keeps a module that is in use from being swept away.
  if (utimensat(AT_FDCWD, module.c_str(), nullptr, 0) != 0 || listed.read.empty())
    return std::nullopt;
  if (inputs != nullptr) inputs->add(listed);
  return module;
}

fs::path CacheEntry::begin_build() {
  std::string name = folder_ / "build-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) core::throw_system_error("cannot create " + name);
  // Ages go by the file system's clock, or a process whose own runs ahead would sweep builds away.
  remove_old_entries(folder_, fs::last_write_time(name));
  build_start_ = fs::file_time_type::clock::now();
  return workshop_ = name;
}

fs::path CacheEntry::store(const fs::path& module, const Inputs& inputs) {
  const auto is_settled = [&](const std::string& input) {
    std::error_code unreadable;
    return fs::last_write_time(input, unreadable) < build_start_ && !unreadable;
  };
  const auto are_settled = [&] { return std::ranges::all_of(inputs.read, is_settled); };
  // A file that was saved during the build may not be the one that was compiled.
  const fs::path by_content = are_settled() ? module_path(inputs) : "";
  const bool is_reusable = !by_content.empty() && are_settled();
  fs::path stored = is_reusable ? by_content : fs::path(workshop_.string() + ".so");
  fs::rename(module, stored);
  if (is_reusable) {
    std::string list;
    for (const std::string& input : inputs.read) list += input + "\n";
    for (const std::string& place : inputs.absent) list += absent_mark + place + "\n";
    write_file(folder_ / (key_ + ".inputs"), list);
  }
  return stored;
}

}  // namespace rouse::toolchain
