// rouse build.

#include "explorer/cli/building.hpp"

#include <cstdio>
#include <cstdlib>
#include <set>

#include "core/base/error.hpp"
#include "core/platform/processor.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/self_check.hpp"
#include "explorer/toolchain/subprocess.hpp"
#include "explorer/toolchain/wrappers/build_summary.hpp"
#include "explorer/toolchain/wrappers/wrapper.hpp"
#include "explorer/toolchain/wrappers/wrapper_scripts.hpp"

namespace rouse::cli {
namespace {

void vouch_for_compilers_in(const std::vector<toolchain::JournalEntry>& journal) {
  toolchain::remove_wrappers_from_path();
  std::set<std::pair<std::string, std::string>> used;
  for (const toolchain::JournalEntry& entry : journal) {
    if (entry.kind == toolchain::JournalEntry::Kind::compiled && fs::exists(entry.output))
      used.emplace(entry.subject, entry.detail);
  }
  for (const auto& [compiler, language] : used) {
    setenv(language == "c" ? "CC" : "CXX", compiler.c_str(), 1);
    vouch_for_compilers({{language == "c" ? "any.c" : "any.cpp"}, {}, {}, fs::current_path()});
  }
}

int run_build(const std::vector<std::string>& command) {
  if (!core::processor::has_translator)
    throw core::Error("rouse cannot check built programs on ARM64; name their sources instead");
  const toolchain::TemporaryFolder folder;
  const fs::path journal = folder.path() / "journal";
  toolchain::write_file(journal, "");
  setenv(toolchain::journal_variable, journal.c_str(), 1);
  // Files are stamped by a coarser clock than a program reads, so the start is taken from one.
  const fs::file_time_type start = fs::last_write_time(journal);
  const int status = toolchain::run_attached(toolchain::put_wrappers_in_place(command));

  const toolchain::FinishedBuild build{command, start, status, toolchain::read_journal(journal)};
  if (status == 0) vouch_for_compilers_in(build.journal);
  for (const std::string& line : toolchain::summary_of(build))
    std::fprintf(stderr, "rouse: %s\n", line.c_str());
  return status;
}

}  // namespace

std::optional<int> run_if_part_of_a_build(const std::vector<std::string>& arguments) {
  if (arguments.size() < 2) return std::nullopt;
  const auto rest = arguments.begin() + 2;
  try {
    if (arguments[0] == toolchain::wrapper_option)
      return toolchain::run_wrapped(arguments[1], {rest, arguments.end()});
    if (arguments[0] != "build") return std::nullopt;
    if (!arguments[1].starts_with('-')) return run_build({rest - 1, arguments.end()});
    if (arguments[1] == "--" && rest != arguments.end()) return run_build({rest, arguments.end()});
    return std::nullopt;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "rouse: error: %s\n", error.what());
    return core::exit_code(Verdict::error);
  }
}

int build_command(const Invocation& /*invocation*/) {
  throw core::Error("name the command that builds the project, as in: rouse build -- make");
}

}  // namespace rouse::cli
