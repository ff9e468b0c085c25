#include "explorer/grading/own_build.hpp"

#include "core/base/elf_file.hpp"
#include "core/base/error.hpp"
#include "explorer/toolchain/build_limits.hpp"
#include "explorer/toolchain/subprocess.hpp"

namespace rouse::grading {
namespace {

constexpr double seconds_for_a_build = 120;
constexpr std::size_t longest_log = 4000;

/// An archive often unpacks into one more folder.
fs::path root_of(fs::path folder) {
  for (;;) {
    std::vector<fs::directory_entry> entries;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
      if (!is_litter(entry.path().filename())) entries.push_back(entry);
    }
    if (entries.size() != 1 || !entries[0].is_directory() || entries[0].is_symlink()) return folder;
    folder = entries[0];
  }
}

/// What the student has built would pass for up to date.
bool is_left_from_a_build(const fs::path& file) {
  return file.extension() == ".a" || file.filename() == "CMakeCache.txt" || core::is_elf_file(file);
}

void copy_sources(const fs::path& from, const fs::path& to) {
  for (fs::recursive_directory_iterator entry(from), end; entry != end; ++entry) {
    const fs::path copy = to / entry->path().lexically_relative(from);
    if (is_litter(entry->path().filename())) {
      entry.disable_recursion_pending();
    } else if (entry->is_symlink()) {
      if (!leads_out_of(from, *entry)) fs::copy_symlink(*entry, copy);
    } else if (entry->is_directory()) {
      fs::create_directory(copy);
    } else if (entry->is_regular_file() && !is_left_from_a_build(*entry)) {
      fs::copy_file(*entry, copy);
    }
  }
}

}  // namespace

void build_in_copy(const Submission& submission, const std::vector<std::string>& teachers_files,
                   const std::string& command, const fs::path& folder, const std::string& program) {
  fs::create_directories(folder);
  if (fs::is_directory(submission.path)) {
    copy_sources(root_of(submission.path), folder);
  } else {
    fs::copy_file(submission.path, folder / submission.path.filename());
  }
  for (const fs::path file : teachers_files) {
    fs::remove(folder / file.filename());
    fs::copy_file(file, folder / file.filename());
  }
  core::Limits limits;
  limits.seconds = seconds_for_a_build;
  const toolchain::BuildLimits while_building(limits);
  const toolchain::Finished build = toolchain::run_program(
      {fs::read_symlink("/proc/self/exe"), "build", "--", "sh", "-c", command}, folder, "building");
  if (!build.succeeded) {
    const bool defines_twice = build.output.find("multiple definition") != std::string::npos;
    throw core::Error(std::string("its build failed") +
                      (defines_twice ? "; a global that a header defines needs -fcommon" : "") +
                      "\n" + build.output.substr(0, longest_log));
  }
  if (!fs::exists(folder / program)) throw core::Error("its build left no " + program);
}

}  // namespace rouse::grading
