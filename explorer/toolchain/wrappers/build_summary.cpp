#include "explorer/toolchain/wrappers/build_summary.hpp"

#include <algorithm>
#include <fstream>
#include <map>
#include <set>

#include "core/base/text.hpp"
#include "explorer/toolchain/wrappers/wrapper_scripts.hpp"

namespace rouse::toolchain {
namespace {

bool holds_text(std::string_view bytes, std::string_view part) {
  return bytes.find(part) != std::string_view::npos;
}

std::string first_bytes(const fs::path& file) {
  std::string bytes(20, '\0');
  std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  return bytes;
}

/// Whether an ELF header has the word size and the processor of rouse's own.
bool is_own_kind_of_elf(std::string_view bytes) {
  static const std::string own = first_bytes("/proc/self/exe");
  return bytes.size() >= own.size() && bytes.starts_with(own.substr(0, 5)) &&
         bytes.substr(18, 2) == own.substr(18, 2);
}

/// A compiler signs its output in the section .comment, and an assembler does not.
bool is_plain_code(std::string_view bytes) {
  return is_own_kind_of_elf(bytes) && holds_text(bytes, ".comment") &&
         !holds_text(bytes, "__tsan_init");
}

/// Whether an object, a program, a library or any member of an archive was compiled without rouse.
bool has_plain_code(const fs::path& file) {
  constexpr std::string_view archive_mark = "!<arch>\n";
  const std::string start = first_bytes(file);
  if (!start.starts_with(archive_mark))
    return is_own_kind_of_elf(start) && is_plain_code(read_file(file));
  constexpr std::size_t header_size = 60;
  constexpr std::size_t size_field = 48;
  const std::string bytes = read_file(file);
  for (std::size_t at = archive_mark.size(); at + header_size <= bytes.size();) {
    const std::size_t size =
        std::min<std::size_t>(std::strtoul(&bytes[at + size_field], nullptr, 10), bytes.size());
    if (is_plain_code(std::string_view(bytes).substr(at + header_size, size))) return true;
    at += header_size + size + size % 2;
  }
  return false;
}

/// What a configure step builds to learn about the compiler is removed, or lies in a private
/// folder. CMake keeps a target's objects in CMakeFiles/TARGET.dir.
bool is_product(const std::string& file) {
  constexpr std::string_view cmake = "/CMakeFiles/";
  if (const std::size_t at = file.find(cmake);
      at != std::string::npos &&
      !file.substr(0, file.find('/', at + cmake.size())).ends_with(".dir"))
    return false;
  std::error_code absent;
  return fs::is_regular_file(file, absent) && !holds_text(file, "/meson-private/");
}

std::string shown(const fs::path& file) {
  const std::string relative = file.lexically_normal().lexically_relative(fs::current_path());
  return core::quoted_for_shell(relative.empty() || relative.starts_with("../") ? file.string()
                                                                                : relative);
}

/// "a.o", or "a.o and 2 more files".
std::string first_of(const std::set<std::string>& files) {
  return shown(*files.begin()) +
         (files.size() > 1 ? " and " + core::counted(files.size() - 1, "more file") : "");
}

class Summary {
 public:
  explicit Summary(const FinishedBuild& build) : build_(build) {
    for (const std::string& word : build.command) {
      const std::string name = starts_with_any(word, {"-B", "-C"}) ? word.substr(2) : word;
      if (std::error_code absent; fs::is_directory(name, absent))
        folders_.push_back((fs::current_path() / name / "").lexically_normal().parent_path());
    }
    if (folders_.empty()) folders_.push_back(fs::current_path());
    for (const JournalEntry& entry : build.journal) {
      if (is_product(entry.output)) entries_[entry.kind].push_back(&entry);
    }
  }

  Words lines() {
    tell_options_left_out();
    if (!tell_plain_cmake_folder()) {
      tell_plain_inputs();
      tell_plain_products();
    }
    tell_stripped();
    if (build_.status == 0) {
      tell_products();
    } else {
      lines_.push_back(fs::path(build_.command.front()).filename().string() +
                       " failed with exit status " + std::to_string(build_.status));
    }
    return lines_;
  }

 private:
  using Kind = JournalEntry::Kind;

  std::set<std::string> outputs_of(Kind kind) {
    std::set<std::string> outputs;
    for (const JournalEntry* entry : entries_[kind]) outputs.insert(entry->output);
    return outputs;
  }

  void tell_options_left_out() {
    std::map<std::string, std::set<std::string>> by_reason;
    for (const JournalEntry* entry : entries_[Kind::left_out])
      by_reason[entry->detail].insert(entry->subject);
    for (const auto& [reason, options] : by_reason)
      lines_.push_back("left out " + core::in_prose({options.begin(), options.end()}) + ", since " +
                       reason);
  }

  /// CMake records the compiler's path at the first configure, and heeds neither PATH nor CC later.
  bool tell_plain_cmake_folder() {
    for (const fs::path& folder : folders_) {
      std::error_code absent;
      for (const fs::directory_entry& version :
           fs::directory_iterator(folder / "CMakeFiles", absent)) {
        for (const char* name : {"CMakeCCompiler.cmake", "CMakeCXXCompiler.cmake"}) {
          std::string first_line;
          if (!std::getline(std::ifstream(version.path() / name), first_line) ||
              names_a_wrapper(first_line))
            continue;
          lines_.push_back("warning: CMake has configured " + shown(folder) +
                           " with the plain compiler, and keeps to it. Configure a new folder, "
                           "as in: rouse build -- cmake -B build-rouse\n  If a toolchain file or "
                           "CMakeLists.txt sets the compiler, have it name one with no folder.");
          return true;
        }
      }
    }
    return false;
  }

  void tell_plain_inputs() {
    std::set<std::string> plain;
    for (const JournalEntry* entry : entries_[Kind::linker_input])
      plain.insert(fs::path(entry->subject).lexically_normal());
    std::erase_if(plain, [&](const std::string& file) {
      return starts_with_any(file, {"/usr/lib", "/usr/local/lib", "/lib"}) || !is_product(file) ||
             !has_plain_code(file);
    });
    if (plain.empty()) return;
    lines_.push_back("warning: the build links code that was compiled without rouse, in " +
                     first_of(plain) +
                     ". Races on single words there are not reported.\n  If it is left from an "
                     "earlier build, clean that away and build again.");
  }

  void tell_plain_products() {
    std::set<std::string> fresh;
    std::set<std::string> old;
    for (const fs::path& folder : folders_) find_plain_code(folder, fresh, old);
    if (!fresh.empty()) {
      lines_.push_back("warning: the build made " + first_of(fresh) +
                       " without rouse's wrappers, so it may name its compiler by an absolute "
                       "path.\n  Clean it, and name the compiler on the command line, as in: "
                       "rouse build -- make CC=cc CXX=c++");
    } else if (!old.empty()) {
      lines_.push_back(
          "warning: nothing was compiled, and an earlier build without rouse has left " +
          first_of(old) + ".\n  Clean that away, as with `make clean`, and build again.");
    }
  }

  void find_plain_code(const fs::path& folder, std::set<std::string>& fresh,
                       std::set<std::string>& old) const {
    // This serves only a hint, so it must not take long in a huge folder.
    constexpr std::size_t most_files = 20'000;
    std::error_code failed;
    fs::recursive_directory_iterator entry(folder, fs::directory_options::skip_permission_denied,
                                           failed);
    for (std::size_t count = 0; !failed && entry != end(entry) && count < most_files;
         entry.increment(failed), ++count) {
      if (entry->path().filename().string().starts_with('.') && entry->path().filename() != ".libs")
        entry.disable_recursion_pending();
      std::error_code vanished;
      const fs::file_status status = entry->symlink_status(vanished);
      const bool may_be_code = entry->path().extension() == ".o" ||
                               (status.permissions() & fs::perms::owner_exec) != fs::perms::none;
      if (!fs::is_regular_file(status) || !may_be_code) continue;
      const bool is_fresh = entry->last_write_time(vanished) >= build_.start;
      const bool matters = is_fresh ? std::ranges::count(build_.journal, entry->path().string(),
                                                         &JournalEntry::output) == 0
                                    : build_.journal.empty() && build_.status == 0;
      if (matters && is_product(entry->path()) && has_plain_code(entry->path()))
        (is_fresh ? fresh : old).insert(entry->path());
    }
  }

  void tell_stripped() {
    std::set<std::string> stripped = outputs_of(Kind::linked_program);
    stripped.merge(outputs_of(Kind::linked_library));
    std::erase_if(stripped, [](const std::string& file) {
      const std::string bytes = read_file(file);
      return !holds_text(bytes, "__tsan_init") || holds_text(bytes, ".debug_info");
    });
    if (stripped.empty()) return;
    lines_.push_back("warning: the build strips " + first_of(stripped) +
                     ", and rouse needs the debug information.\n  Build again without that step, "
                     "as with STRIP=true or a debug configuration.");
  }

  void tell_products() {
    const std::set<std::string> programs = outputs_of(Kind::linked_program);
    const std::size_t sources = entries_[Kind::compiled].size();
    const std::size_t libraries = outputs_of(Kind::linked_library).size();
    Words linked;
    if (!programs.empty()) linked.push_back(core::counted(programs.size(), "program"));
    if (libraries > 0)
      linked.push_back(std::to_string(libraries) +
                       (libraries == 1 ? " shared library" : " shared libraries"));
    Words done;
    if (sources > 0) done.push_back("compiled " + core::counted(sources, "source"));
    if (!linked.empty()) done.push_back("linked " + core::in_prose(linked));
    if (done.empty()) return;
    std::string line = core::join(done, ", and ");
    if (const std::string target = next_target(programs); !target.empty())
      line += ". Next: rouse test " + target;
    lines_.push_back(line);
  }

  /// A folder with a list of tests, or else a program that looks like a test, or else the last.
  std::string next_target(const std::set<std::string>& programs) {
    if (programs.empty()) return "";
    // A shell's command may name the folder where rouse does not see it.
    std::vector<fs::path> folders;
    for (fs::path up = fs::path(*programs.begin()).parent_path();
         up.has_relative_path() && up != fs::current_path(); up = up.parent_path())
      folders.insert(folders.begin(), up);
    folders.insert(folders.begin(), folders_.begin(), folders_.end());
    for (const fs::path& folder : folders) {
      std::error_code absent;
      if (fs::exists(folder / "CTestTestfile.cmake", absent) ||
          (fs::file_size(folder / "meson-info/intro-tests.json", absent) > 2 && !absent))
        return shown(folder);
    }
    const auto test = std::ranges::find_if(
        programs, [](const std::string& file) { return holds_text(shown(file), "test"); });
    fs::path program =
        test != programs.end() ? *test : entries_[Kind::linked_program].back()->output;
    // libtool keeps the real program there, and a script that finds its libraries beside it.
    if (program.parent_path().filename() == ".libs")
      program = program.parent_path().parent_path() / program.filename();
    const std::string name = shown(program);
    return holds_text(name, "/") ? name : "./" + name;
  }

  const FinishedBuild& build_;
  /// Those that the command names, or else the current one.
  std::vector<fs::path> folders_;
  /// The journal without the probes of a configure step.
  std::map<Kind, std::vector<const JournalEntry*>> entries_;
  Words lines_;
};

}  // namespace

Words summary_of(const FinishedBuild& build) { return Summary(build).lines(); }

}  // namespace rouse::toolchain
