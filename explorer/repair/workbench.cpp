#include "explorer/repair/workbench.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "core/base/error.hpp"
#include "core/base/header_sets.hpp"
#include "core/base/text.hpp"

namespace rouse::repair {

namespace fs = std::filesystem;

namespace {

/// A new file in its place would lose the owner, the hard links and the access lists. The room is
/// claimed first, so that a full disk leaves the old text whole.
bool overwrite_in_place(const std::string& file, const std::string& bytes) {
  const int descriptor = open(file.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const auto size = static_cast<off_t>(bytes.size());
  errno = posix_fallocate(descriptor, 0, size);
  const bool is_written = errno != ENOSPC && errno != EDQUOT && errno != EFBIG &&
                          write(descriptor, bytes.data(), bytes.size()) == size &&
                          ftruncate(descriptor, size) == 0;
  return close(descriptor) == 0 && is_written;
}

}  // namespace

Workbench::Workbench(core::Origin origin) : origin_(std::move(origin)), files_(origin_) {
  for (const auto& [file, bytes] : files_.bytes()) {
    const bool is_installed = file.starts_with("/usr/include/") || core::is_rouse_path(file);
    const SavedText& saved = saved_.emplace(file, bytes).first->second;
    if (!is_installed) texts_[file] = saved.text();
  }
}

std::string Workbench::root_of(std::size_t number) const {
  return (folder_.path() / std::to_string(number)).string();
}

core::Origin Workbench::copy(std::size_t number, const Texts& texts) const {
  const std::string root = root_of(number);
  for (const auto& [file, saved] : saved_)
    toolchain::create_file(root + file,
                           saved.saved(texts.contains(file) ? texts.at(file) : saved.text()));
  core::Origin copied = origin_;
  std::vector<std::string> flags;
  for (const fs::path& folder : files_.include_folders())
    flags.push_back("-I" + root + folder.string());
  for (std::string& source : copied.sources) {
    // A header whose name comes from a macro has not been copied, and must be found beside the
    // original.
    flags.insert(flags.end(), {"-idirafter", files_.whole(source).parent_path()});
    source = files_.whole(source).string().insert(0, root);
  }
  copied.compiler_flags.insert(copied.compiler_flags.begin(), flags.begin(), flags.end());
  return copied;
}

void Workbench::take_back(std::size_t number, core::Result& result) const {
  const std::string root = root_of(number);
  const auto relocate = [&](core::Location& location) {
    if (location.file.empty()) return;
    location.file = files_.whole(location.file);
    if (location.file.starts_with(root + "/")) location.file.erase(0, root.size());
  };
  relocate(result.location);
  core::replace_all(result.message, root + origin_.directory + "/", "");
  core::replace_all(result.message, root, "");
  std::error_code ignored;
  fs::remove_all(root, ignored);
  if (!result.trace) return;
  for (core::ThreadStatus& status : result.trace->ending) relocate(status.location);
  for (core::Step& step : result.trace->steps) {
    for (core::Event& event : step.events) relocate(event.location);
  }
}

std::string Workbench::name_of(const std::string& file) const {
  const std::string near = fs::path(file).lexically_relative(origin_.directory);
  return near.starts_with("../") ? file : near;
}

std::string Workbench::diff(const Texts& texts) const {
  std::string text;
  for (const auto& [file, edited] : texts)
    text += saved_.at(file).diff(fs::path(name_of(file)).relative_path(), edited);
  return text;
}

void Workbench::save(const Texts& texts) const {
  for (const auto& [file, bytes] : files_.bytes()) {
    if (toolchain::read_file(file) != bytes)
      throw core::Error(name_of(file) + " changed during the search, so nothing was written");
    if (!texts.contains(file) || texts.at(file) == texts_.at(file)) continue;
    if (access(file.c_str(), W_OK) != 0) core::throw_system_error("cannot write " + name_of(file));
  }
  for (const auto& [file, edited] : texts) {
    if (edited != texts_.at(file) && !overwrite_in_place(file, saved_.at(file).saved(edited)))
      core::throw_system_error("cannot write " + name_of(file));
  }
}

}  // namespace rouse::repair
