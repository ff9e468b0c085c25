#pragma once

// A folder as a course system exports it, and how to build each submission in it.

#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "explorer/toolchain/files.hpp"

namespace rouse::grading {

namespace fs = std::filesystem;

struct Submission {
  std::string name;
  fs::path path;
  std::vector<fs::path> sources{};
  std::vector<fs::path> headers{};
  /// Why it cannot be built, if that is plain already.
  std::string fault{};
  /// Its symbolic links that lead out of it. They are not followed.
  std::vector<std::string> links_out{};
};

struct Export {
  std::vector<Submission> submissions;
  /// The names of files that are no code, and of no student's folder.
  std::vector<std::string> strays;
};

/// What editors, archivers and builds leave behind.
bool is_litter(const std::string& name);
bool leads_out_of(const fs::path& folder, const fs::path& link);

/// A file or a folder that is one student's.
Submission read_submission(const fs::path& path, bool has_driver);

/// In order of name. Those in `except` are the teacher's own. Throws Error if it is no folder.
Export read_export(const fs::path& folder, const std::vector<fs::path>& except, bool has_driver);

/// The files that --with names.
class TeachersFiles {
 public:
  explicit TeachersFiles(const std::vector<std::string>& files);

  /// Adds the submission's files and the teacher's to an origin that has the user's flags. Returns
  /// remarks on what was left out or filled in.
  std::vector<std::string> add_sources(const Submission& submission, core::Origin& origin);

  /// The text with the teacher's own paths in place of those of the copies.
  [[nodiscard]] std::string with_own_paths(std::string text) const;

 private:
  [[nodiscard]] fs::path copies() const { return folder_.path() / "with"; }

  std::vector<fs::path> files_;
  /// What they include in quotes and do not have among them.
  std::vector<std::string> wanted_;
  bool has_main_ = false;
  /// Apart from their neighbours, so that a solution beside a driver is not built in its place.
  toolchain::TemporaryFolder folder_;
  std::size_t aliases_ = 0;
};

}  // namespace rouse::grading
