// Compiles generated C and C++, and compares the verdicts of `states` and `dpor`, each alone and
// with no audit, with an independent oracle's. Of six batches, one is for `auto` and one for the
// reductions of a large search. It stops at the first disagreement.
// Usage: rouse_generated [COUNT [FIRST_BATCH]]

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <iostream>

#include "core/base/text.hpp"
#include "explorer/checking/check.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "plan.hpp"
#include "primitives/posix/linking/linker.hpp"

namespace {

namespace core = rouse::core;
namespace fs = std::filesystem;

constexpr int batch_size = 100;

using core::Assumption;
constexpr std::array<std::pair<Assumption, const char*>, 4> reductions{
    {{Assumption::data_parts, "data parts"},
     {Assumption::symmetry_breaking, "symmetry breaking"},
     {Assumption::hidden_descriptors, "hidden descriptors"},
     {Assumption::stubborn_sets, "stubborn sets"}}};

struct Tally {
  int passed;
  int racy;
  /// How many proofs have used each of `reductions`.
  std::array<int, reductions.size()> proofs_with;
};

using generated::Sample;

enum class Theme { races, abstractions, coarseness };

std::vector<std::string> checks_for(Theme theme) {
  if (theme == Theme::abstractions) return {"auto --time-limit 10"};
  if (theme == Theme::races)
    return {"states", "symbolic", "symbolic --reductions on", "dpor",
            "states --reductions on --symmetry off"};
  return {"states --reductions on", "states --reductions on --symmetry off"};
}

bool agrees(const core::Module& module, int index, const Sample& sample, const std::string& label,
            Theme theme, Tally& tally) {
  const rouse::posix::LinkedProgram linked =
      rouse::posix::link_main(module, {"batch", std::to_string(index)});
  const auto check = [&](const std::string& strategy) {
    core::Settings settings;
    settings.apply(
        core::parse_options("--jobs 1 --audit 0 --time-limit 60 --strategy " + strategy));
    return rouse::explorer::check(linked.program, settings);
  };
  const bool is_relative = sample.verdict == generated::as_without_reductions;
  const std::string wanted =
      is_relative ? std::string(to_string(check("states --symmetry off").verdict)) : sample.verdict;
  // Of several bugs, a reduced search may meet another first.
  const auto is_bug = [](const std::string& verdict) {
    return verdict != "ok" && verdict != "error" && verdict != "incomplete";
  };
  bool is_right = true;
  for (const std::string& strategy : checks_for(theme)) {
    const core::Result result = check(strategy);
    for (std::size_t i = 0; i < reductions.size(); ++i)
      tally.proofs_with[i] += result.assumptions.has(reductions[i].first) ? 1 : 0;
    const std::string verdict(to_string(result.verdict));
    if (is_relative && wanted != "ok" ? is_bug(wanted) && is_bug(verdict)
                                      : generated::is_right(verdict, wanted))
      continue;
    std::cout << label << ", " << strategy << ": wanted " << wanted << ", got " << verdict << " ("
              << result.message << ")\n";
    is_right = false;
  }
  if (!is_right) std::cout << sample.source << std::endl;
  return is_right;
}

/// One source file holds a whole batch. They take turns among the languages and compilers.
void check_batch(int batch, const fs::path& folder, Tally& tally) {
  const Theme theme = batch % 6 == 4   ? Theme::abstractions
                      : batch % 6 == 5 ? Theme::coarseness
                                       : Theme::races;
  const bool is_cxx = batch % 2 == 1;
  const bool is_clang = batch / 2 % 2 == 1;
  setenv("CC", is_clang ? "clang" : "gcc", 1);
  setenv("CXX", is_clang ? "clang++" : "g++", 1);
  setenv("XDG_CACHE_HOME", folder.c_str(), 1);

  generated::Dice dice(batch);
  std::vector<Sample> samples;
  std::string source = theme == Theme::abstractions
                           ? "#include <assert.h>\n#include <pthread.h>\n#include "
                             "<stdio.h>\n#include <stdlib.h>\n#include <unistd.h>\n"
                       : theme == Theme::coarseness ? generated::coarse_prelude()
                                                    : generated::prelude();
  for (int index = 0; index < batch_size; ++index) {
    const std::string name = generated::name_in_batch(index);
    source +=
        samples
            .emplace_back(theme == Theme::abstractions ? generated::make_abstraction(dice, name)
                          : theme == Theme::coarseness ? generated::make_coarse(dice, name)
                                                       : generated::make_sample(dice, name, is_cxx))
            .source;
  }
  source += generated::main_of_batch(batch_size);
  const std::string file = is_cxx ? "batch.cpp" : "batch.c";
  rouse::toolchain::write_file(folder / file, source);
  const core::Module module =
      core::load_module(rouse::toolchain::compile({{file}, {"-w"}, {}, folder}));
  for (int index = 0; index < batch_size; ++index) {
    if (!agrees(module, index, samples[index], "batch " + std::to_string(batch), theme, tally))
      return;
    ++tally.passed;
    tally.racy += samples[index].verdict == "data-race" ? 1 : 0;
  }
}

}  // namespace

int main(int count, char** words) {
  const int batches = ((count > 1 ? std::stoi(words[1]) : 600) + batch_size - 1) / batch_size;
  const int first = count > 2 ? std::stoi(words[2]) : 0;
  const fs::path folder =
      fs::temp_directory_path() / ("rouse-generated-" + std::to_string(getpid()));
  Tally& tally = *static_cast<Tally*>(
      mmap(nullptr, sizeof(Tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  // A process for each, since a module is never unloaded.
  for (int done = 0; done < batches && tally.passed == done * batch_size; ++done) {
    fs::create_directories(folder);
    if (fork() == 0) {
      check_batch(first + done, folder, tally);
      _exit(0);
    }
    wait(nullptr);
    fs::remove_all(folder);
  }
  const int failed = tally.passed < batches * batch_size ? 1 : 0;
  for (std::size_t i = 0; i < reductions.size(); ++i)
    std::cout << "proofs with " << reductions[i].second << ": " << tally.proofs_with[i] << "\n";
  std::cout << "racy: " << tally.racy << "\n"
            << tally.passed << " passed, " << failed << " failed\n";
  return failed == 0 ? 0 : 1;
}
