// Respells programs whose verdicts are known, and requires `rouse check` to give those verdicts.
// A round has a batch of generated programs and the next of tests/programs, and its number is its
// seed. The files of a disagreement are kept, and the command that shows it is printed.
// Usage: rouse_respelled [COUNT [FIRST_ROUND [generated|samples]]]

#include <algorithm>
#include <iostream>
#include <nlohmann/json.hpp>

#include "core/base/text.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "explorer/toolchain/subprocess.hpp"
#include "projects.hpp"

namespace {

namespace core = rouse::core;
namespace fs = std::filesystem;
namespace toolchain = rouse::toolchain;
using Words = std::vector<std::string>;

constexpr int batch_size = 39;

struct Build {
  bool is_clang;
  std::string level;
};

struct Answer {
  std::string verdict;
  std::string message;
};

Words command_for(const respelled::Layout& layout, const respelled::Case& item,
                  const Build& build) {
  Words command{"env", build.is_clang ? "CC=clang" : "CC=gcc",
                build.is_clang ? "CXX=clang++" : "CXX=g++", ROUSE_PROGRAM};
  for (const Words& more : {core::words("check --jobs 1 --memory-limit 4G --time-limit 60"),
                            layout.sources,
                            item.options,
                            {"--", "-w", build.level, "-I" + layout.header_folder}})
    command.insert(command.end(), more.begin(), more.end());
  return command;
}

Answer answer_of(Words command, const fs::path& folder) {
  command.insert(std::ranges::find(command, "--"), {"--format", "json"});
  const std::string output = toolchain::run_program(command, folder, "checking").output;
  const nlohmann::json report = nlohmann::json::parse(output, nullptr, false);
  if (!report.is_object()) return {"no report", output};
  return {report.at("verdict"), report.at("message")};
}

/// Returns how many of its cases disagree.
int check(const respelled::Project& project, const Build& build, const fs::path& folder) {
  for (const auto& [name, text] : project.layout.files) toolchain::create_file(folder / name, text);
  int failed = 0;
  for (const respelled::Case& item : project.cases) {
    Words command = command_for(project.layout, item, build);
    const Answer answer = answer_of(command, folder);
    if (std::ranges::any_of(item.verdicts, [&](const std::string& wanted) {
          return generated::is_right(answer.verdict, wanted);
        }))
      continue;
    ++failed;
    std::ranges::transform(command, command.begin(), core::quoted_for_shell);
    std::cout << folder.filename().string() << ", " << item.name << ": wanted "
              << core::in_prose(item.verdicts, "or") << ", got " << answer.verdict << " ("
              << answer.message.substr(0, answer.message.find('\n')) << ")\n  cd "
              << core::quoted_for_shell(folder) << " && " << core::join(command, " ") << std::endl;
  }
  if (failed == 0) fs::remove_all(folder);
  return failed;
}

std::vector<fs::path> sample_files() {
  std::vector<fs::path> files;
  for (const fs::path& file : fs::directory_iterator(ROUSE_SOURCE_DIR "/tests/programs")) {
    if (toolchain::is_source(file)) files.push_back(file);
  }
  // Neighbours by name are alike, and a short run should meet several kinds.
  std::ranges::sort(files);
  generated::Dice dice(0);
  for (std::size_t i = 1; i < files.size(); ++i) std::swap(files[i], files[dice.below(i + 1)]);
  return files;
}

/// Any eight rounds in a row have each compiler at each level.
Build build_of(int round) {
  constexpr std::array levels{"-O2", "-O0", "-O3", "-O1"};
  return {round % 2 == 1, levels[round / 2 % levels.size()]};
}

}  // namespace

int main(int count, char** words) {
  const int wanted = count > 1 ? std::stoi(words[1]) : 8 * (batch_size + 1);
  const std::string only = count > 3 ? words[3] : "";
  const toolchain::TemporaryFolder cache;
  setenv("XDG_CACHE_HOME", cache.path().c_str(), 1);
  const fs::path folder =
      fs::temp_directory_path() / ("rouse-respelled-" + std::to_string(getpid()));
  const std::vector<fs::path> samples = sample_files();
  int done = 0;
  int failed = 0;
  for (int round = count > 2 ? std::stoi(words[2]) : 0; done < wanted; ++round) {
    const std::string number = std::to_string(round);
    if (only != "samples") {
      generated::Dice dice(round);
      // C++ takes far longer to compile.
      const bool is_cxx = round % 5 == 4;
      failed += check(respelled::make_batch_project(dice, batch_size, is_cxx), build_of(round),
                      folder / ("batch-" + number));
      done += batch_size;
    }
    if (only != "generated") {
      generated::Dice dice(round);
      failed += check(respelled::make_sample_project(dice, samples[round % samples.size()]),
                      build_of(round), folder / ("sample-" + number));
      ++done;
    }
  }
  if (failed == 0) fs::remove(folder);
  std::cout << done - failed << " passed, " << failed << " failed\n";
  return failed == 0 ? 0 : 1;
}
