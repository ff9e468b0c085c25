#include "explorer/toolchain/files.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <fstream>

#include "core/base/encoding.hpp"
#include "core/base/error.hpp"

namespace rouse::toolchain {
namespace {

/// A pipe or a device, which is written in place.
bool is_special(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored);
}

/// Where a symbolic link leads, so that the link survives the write.
fs::path real_path(const fs::path& path) {
  std::error_code failed;
  const fs::path real = fs::weakly_canonical(fs::absolute(path), failed);
  return failed ? path : real;
}

std::string read_at_most(const fs::path& path, std::size_t most) {
  std::error_code unknown;
  if (fs::is_directory(path, unknown))
    throw core::Error(path.string() + " is a folder, not a file");
  std::ifstream file(path, std::ios::binary);
  if (!file) core::throw_system_error("cannot read " + path.string());
  const std::size_t size = fs::file_size(path, unknown);
  const bool is_too_large = !unknown && size > most;
  std::string text;
  for (std::array<char, 65536> block{}; file && !is_too_large && text.size() <= most;) {
    text.append(block.data(), file.read(block.data(), block.size()).gcount());
  }
  if (is_too_large || text.size() > most)
    throw core::Error(path.string() + " passes rouse's limit of " + std::to_string(most >> 20U) +
                      " MiB");
  return text;
}

}  // namespace

std::string read_file(const fs::path& path) { return read_at_most(path, ~std::size_t{0}); }

std::string read_text_file(const fs::path& path) {
  return core::decoded(read_at_most(path, std::size_t{256} << 20U));
}

void write_file(const fs::path& path, const std::string& text) {
  const bool in_place = is_special(path);
  const fs::path target = real_path(path);
  const fs::path draft =
      in_place ? path : fs::path(target.string() + "." + std::to_string(getpid()) + ".part");
  std::ofstream file(draft, std::ios::binary);
  file << text;
  file.close();
  std::error_code absent;
  if (const fs::file_status old = fs::status(target, absent); !absent && !in_place)
    fs::permissions(draft, old.permissions(), absent);
  if (file && (in_place || std::rename(draft.c_str(), target.c_str()) == 0)) return;
  const int cause = errno;
  if (!in_place) unlink(draft.c_str());
  errno = cause;
  core::throw_system_error("cannot write " + path.string());
}

void create_file(const fs::path& path, const std::string& text) {
  std::error_code failed;
  if (path.has_parent_path()) fs::create_directories(path.parent_path(), failed);
  if (failed)
    throw core::Error("cannot make the folder " + path.parent_path().string() + ": " +
                      failed.message());
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666);
  if (file < 0 && errno == EEXIST)
    throw core::Error(path.string() + " is there already, and is left as it is");
  if (file < 0) core::throw_system_error("cannot write " + path.string());
  close(file);
  try {
    write_file(path, text);
  } catch (const core::Error&) {
    unlink(path.c_str());
    throw;
  }
}

void expect_writable(const fs::path& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored))
    throw core::Error(path.string() + " is a folder, not a file");
  const fs::path needed = is_special(path) ? path : real_path(path).parent_path() / ".";
  if (access(needed.c_str(), W_OK) != 0) core::throw_system_error("cannot write " + path.string());
}

TemporaryFolder::TemporaryFolder() {
  std::error_code ignored;
  std::string name = fs::absolute(fs::temp_directory_path(ignored) / "rouse-XXXXXX");
  if (mkdtemp(name.data()) == nullptr) core::throw_system_error("cannot create " + name);
  path_ = fs::canonical(name);
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

fs::path installed(const fs::path& relative) {
  fs::path path = fs::read_symlink("/proc/self/exe").parent_path().parent_path() / relative;
  if (!fs::exists(path)) throw core::Error(path.string() + " is missing; build rouse again");
  return path;
}

}  // namespace rouse::toolchain
