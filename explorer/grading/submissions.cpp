#include "explorer/grading/submissions.hpp"

#include <algorithm>
#include <set>

#include "core/base/encoding.hpp"
#include "core/base/error.hpp"
#include "core/base/source_tokens.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "explorer/toolchain/user_files.hpp"

namespace rouse::grading {
namespace {

constexpr std::uintmax_t largest_source = 16U << 20U;

bool has_ending(const fs::path& file, const std::set<std::string>& endings) {
  return endings.contains(core::in_lower_case(file.extension()));
}

bool is_header(const fs::path& file) { return has_ending(file, {".h", ".hh", ".hpp", ".hxx"}); }

bool is_archive(const fs::path& file) {
  return has_ending(file, {".zip", ".tar", ".gz", ".tgz", ".7z", ".rar", ".xz", ".bz2"});
}

void add_file(const fs::path& file, Submission& submission) {
  std::error_code ignored;
  (is_header(file) ? submission.headers : submission.sources).push_back(file);
  if (fs::file_size(file, ignored) > largest_source)
    submission.fault = file.filename().string() + " is larger than 16 MiB";
}

void read_folder(Submission& submission, bool has_driver) {
  std::set<fs::path> code;
  std::set<std::string> others;
  std::error_code failed;
  for (fs::recursive_directory_iterator entry(submission.path, failed), end;
       !failed && entry != end; entry.increment(failed)) {
    const fs::path& path = entry->path();
    std::error_code ignored;
    if (is_litter(path.filename())) {
      entry.disable_recursion_pending();
    } else if (entry->is_symlink(ignored) && leads_out_of(submission.path, path)) {
      submission.links_out.push_back(path.lexically_relative(submission.path));
    } else if (entry->is_regular_file(ignored)) {
      toolchain::is_source(path) || is_header(path) ? void(code.insert(path))
                                                    : void(others.insert(path.filename()));
    }
  }
  for (const fs::path& file : code) add_file(file, submission);
  if (submission.sources.empty() && (!has_driver || submission.headers.empty())) {
    for (const fs::path& header : submission.headers) others.insert(header.filename());
    std::vector<std::string> some(others.begin(), others.end());
    some.resize(std::min<std::size_t>(some.size(), 4));
    submission.fault = some.empty() ? "the folder is empty"
                                    : "it has no C or C++ source file, but " + core::in_prose(some);
  }
  if (failed) submission.fault = "cannot read the folder: " + failed.message();
}

bool defines_main(const fs::path& source) {
  const core::Tokens tokens(toolchain::read_text_file(source));
  for (std::size_t at = 0; at < tokens.size(); at = std::max(at, tokens.partner(at)) + 1) {
    if (tokens[at].text == "main" && tokens[at + 1].text == "(") return true;
  }
  return false;
}

/// A call that ends the program with success, or may end the thread that runs the teacher's main.
std::string early_ending_in(const fs::path& source) {
  const core::Tokens tokens(toolchain::read_text_file(source));
  std::string ending;
  bool starts_threads = false;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    if (tokens[at].is_one_of({"exit", "_exit", "_Exit", "quick_exit"}) &&
        tokens[at + 2].is_one_of({"0", "EXIT_SUCCESS"}))
      return tokens[at].text;
    if (tokens[at].is_one_of({"pthread_exit", "thrd_exit"})) ending = tokens[at].text;
    starts_threads = starts_threads || tokens[at].is_one_of({"pthread_create", "thrd_create"});
  }
  return starts_threads ? "" : ending;
}

/// A header that only declares things cannot be a solution.
bool has_code(const fs::path& header) {
  const core::Tokens tokens(toolchain::read_text_file(header));
  for (std::size_t at = 1; at < tokens.size(); ++at) {
    if (tokens[at].text == "{" && tokens[at - 1].is_one_of({")", "const", "noexcept"})) return true;
  }
  return false;
}

}  // namespace

bool is_litter(const std::string& name) {
  return name.starts_with('.') || name == "__MACOSX" || name == "CMakeFiles" || name == "_deps" ||
         name.starts_with("cmake-build-");
}

bool leads_out_of(const fs::path& folder, const fs::path& link) {
  std::error_code failed;
  const fs::path target = fs::weakly_canonical(link, failed);
  const fs::path inside = target.lexically_relative(fs::weakly_canonical(folder, failed));
  return inside.empty() || *inside.begin() == "..";
}

Submission read_submission(const fs::path& path, bool has_driver) {
  std::error_code ignored;
  Submission submission{core::valid_utf8(path.filename().string()), path};
  if (fs::is_directory(path, ignored)) {
    read_folder(submission, has_driver);
  } else if (is_archive(path)) {
    submission.fault = "it is an archive; unpack it into a folder";
  } else if (fs::is_regular_file(path, ignored)) {
    add_file(path, submission);
  } else {
    submission.fault = "it is not a plain file";
  }
  return submission;
}

Export read_export(const fs::path& folder, const std::vector<fs::path>& except, bool has_driver) {
  std::error_code failed;
  std::set<fs::path> paths;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, failed))
    paths.insert(entry.path());
  if (failed)
    throw core::Error("cannot read the folder " + folder.string() + ": " + failed.message());
  Export found;
  for (const fs::path& path : paths) {
    const auto is_it = [&](const fs::path& other) { return fs::equivalent(path, other, failed); };
    if (is_litter(path.filename()) || std::any_of(except.begin(), except.end(), is_it)) continue;
    if (fs::is_directory(path, failed) || is_archive(path) || toolchain::is_source(path) ||
        (has_driver && is_header(path))) {
      found.submissions.push_back(read_submission(path, has_driver));
    } else {
      found.strays.push_back(core::valid_utf8(path.filename().string()));
    }
  }
  return found;
}

TeachersFiles::TeachersFiles(const std::vector<std::string>& files)
    : files_(files.begin(), files.end()) {
  std::set<std::string> wanted;
  for (const fs::path& file : files_) {
    if (!toolchain::is_source(file) && !is_header(file))
      throw core::Error("--with takes a C or C++ source file or header, not " + file.string());
    if (fs::exists(copies() / file.filename()))
      throw core::Error("--with names two files called " + file.filename().string());
    toolchain::create_file(copies() / file.filename(), toolchain::read_file(file));
    has_main_ = has_main_ || defines_main(file);
    for (const std::string& line : core::lines_of(toolchain::read_text_file(file))) {
      if (line.find('"') != std::string::npos) wanted.insert(toolchain::included_by(line));
    }
  }
  for (const std::string& name : wanted) {
    if (!name.empty() && !fs::exists(copies() / name)) wanted_.push_back(name);
  }
}

std::vector<std::string> TeachersFiles::add_sources(const Submission& submission,
                                                    core::Origin& origin) {
  std::vector<std::string> remarks;
  std::vector<fs::path> own = submission.sources;
  own.insert(own.end(), submission.headers.begin(), submission.headers.end());
  // A lone file has the name that the course system gave it, and not the one that the driver
  // includes.
  if (own == std::vector{submission.path} && wanted_.size() == 1 &&
      is_header(own[0]) == is_header(wanted_[0])) {
    const fs::path alias =
        folder_.path() / std::to_string(aliases_++) / fs::path(wanted_[0]).filename();
    toolchain::create_file(alias, toolchain::read_file(own[0]));
    own = {alias};
  }
  std::set<std::string> included(wanted_.begin(), wanted_.end());
  std::set<fs::path> folders;
  for (const fs::path& file : own) {
    if (file != submission.path)
      folders.insert({file.parent_path(), file.parent_path().parent_path()});
    for (const std::string& line : core::lines_of(toolchain::read_text_file(file)))
      included.insert(fs::path(toolchain::included_by(line)).filename());
  }
  folders.erase(submission.path.parent_path());
  std::vector<std::string>& flags = origin.compiler_flags;
  // Older compilers let several files of C define one global, as a header does.
  flags.insert(flags.begin(), "-fcommon");
  flags.push_back("-I" + copies().string());
  for (const fs::path& folder : folders) flags.push_back("-I" + folder.string());
  for (const fs::path& file : files_) {
    if (toolchain::is_source(file)) origin.sources.push_back(copies() / file.filename());
    flags.insert(flags.end(), {"-idirafter", fs::absolute(file).parent_path()});
  }
  for (const fs::path& file : own) {
    if (const std::string call = early_ending_in(file);
        has_main_ && !call.empty() && !defines_main(file))
      remarks.push_back("it calls " + call +
                        ", which could end the run before the teacher's checks");
    if (is_header(file) || included.contains(file.filename())) continue;
    if (file != submission.path && fs::exists(copies() / file.filename())) {
      remarks.push_back("its " + file.filename().string() + " gave way to the teacher's");
      continue;
    }
    origin.sources.push_back(file);
    if (!has_main_ || !defines_main(file)) continue;
    // The first definition counts, and the teacher's files come first.
    flags.emplace_back("-Wl,--allow-multiple-definition");
    remarks.emplace_back("its main gave way to the teacher's");
  }
  for (const std::string& name : wanted_) {
    const auto is_it = [&](const fs::path& file) {
      return file.filename() == fs::path(name).filename();
    };
    const auto is_beside = [&](const fs::path& file) {
      return fs::exists(file.parent_path() / name) && has_code(file.parent_path() / name);
    };
    if (std::none_of(own.begin(), own.end(), is_it) &&
        std::any_of(files_.begin(), files_.end(), is_beside))
      throw core::Error("it has no " + name +
                        "; if every submission is to use the teacher's, name that with --with");
  }
  return remarks;
}

std::string TeachersFiles::with_own_paths(std::string text) const {
  for (const fs::path& file : files_)
    core::replace_all(text, (copies() / file.filename()).string(), file.string());
  for (std::size_t alias = 0; alias < aliases_; ++alias)
    core::replace_all(text, (folder_.path() / std::to_string(alias) / "").string(), "");
  return text;
}

}  // namespace rouse::grading
