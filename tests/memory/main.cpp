// Checks generated programs with errors of memory, with no audit, and compares each verdict with
// the fault that was planted. With `sanitizers`, it also runs each under clang's address, memory
// and undefined-behaviour sanitizers. A batch's number is its seed, and picks its compiler. Usage:
// rouse_memory [COUNT [FIRST_BATCH [sanitizers]]]

#include <iostream>
#include <map>
#include <nlohmann/json.hpp>

#include "core/base/text.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "explorer/toolchain/subprocess.hpp"
#include "programs.hpp"

namespace {

namespace core = rouse::core;
namespace fs = std::filesystem;
namespace toolchain = rouse::toolchain;

constexpr int batch_size = 100;
constexpr std::array sanitizers{"address,undefined", "memory"};

toolchain::Finished run(const std::string& command, const fs::path& folder) {
  return toolchain::run_program(core::words(command), folder, "checking");
}

std::string verdict_of_rouse(const std::string& compiler, const std::string& checks,
                             std::size_t number, const fs::path& folder) {
  std::vector<std::string> command{"env", "CC=" + compiler, ROUSE_PROGRAM};
  for (const std::string& word :
       core::words("check batch.c --jobs 1 --audit 0 --checks " + checks + " --format json --arg " +
                   std::to_string(number) + " -- -w"))
    command.push_back(word);
  const nlohmann::json report = nlohmann::json::parse(
      toolchain::run_program(command, folder, "checking").output, nullptr, false);
  return report.is_object() ? report.at("verdict") : "no report";
}

void build_with_sanitizers(const fs::path& folder) {
  for (const std::string name : sanitizers) {
    const toolchain::Finished finished =
        toolchain::run_program({"clang", "-O1", "-w", "-fno-sanitize-recover=all", "batch.c",
                                "-fsanitize=" + name, "-o", name},
                               folder, "compiling");
    if (!finished.succeeded) throw std::runtime_error(finished.output);
  }
}

bool fails_a_sanitizer(std::size_t number, const fs::path& folder) {
  return std::ranges::any_of(sanitizers, [&](const std::string& name) {
    return !run("env ASAN_OPTIONS=detect_leaks=0:symbolize=0 MSAN_OPTIONS=symbolize=0 ./" + name +
                    " " + std::to_string(number),
                folder)
                .succeeded;
  });
}

/// How many programs have had each outcome.
using Tally = std::map<std::string, int>;

/// Returns how many verdicts are wrong.
int check_batch(int seed, bool uses_sanitizers, const fs::path& folder, Tally& tally) {
  const memory_errors::Batch batch = memory_errors::make_batch(seed, batch_size);
  const std::string compiler = seed % 2 == 0 ? "gcc" : "clang";
  fs::remove(folder / "batch.c");
  toolchain::create_file(folder / "batch.c", batch.source);
  if (uses_sanitizers) build_with_sanitizers(folder);
  int failed = 0;
  for (std::size_t number = 0; number < batch.cases.size(); ++number) {
    const auto& [kind, is_faulty, may_be_missed, needs_overflow_checks] = batch.cases[number];
    const std::string verdict =
        verdict_of_rouse(compiler, needs_overflow_checks ? "overflow" : "none", number, folder);
    const bool is_found = verdict == "crash" || verdict == "misuse" || verdict == "use-after-free";
    std::string outcome = is_faulty ? "faulty" : "right";
    outcome += is_found ? ", rouse reports it" : ", rouse passes it";
    if (uses_sanitizers)
      outcome += fails_a_sanitizer(number, folder) ? ", a sanitizer reports it"
                                                   : ", the sanitizers pass it";
    if (is_faulty && !is_found) outcome += ": " + kind.substr(kind.rfind(", ") + 2);
    ++tally[outcome];
    if (verdict == "ok" ? !is_faulty || may_be_missed : is_found && is_faulty) continue;
    ++failed;
    std::cout << "batch " << seed << " (" << compiler << "), case " << number << " (" << kind
              << "): " << outcome << ", as " << verdict << std::endl;
  }
  return failed;
}

}  // namespace

int main(int count, char** words) {
  const int wanted = count > 1 ? std::stoi(words[1]) : 2 * batch_size;
  const toolchain::TemporaryFolder folder;
  setenv("XDG_CACHE_HOME", folder.path().c_str(), 1);
  Tally tally;
  int failed = 0;
  for (int seed = count > 2 ? std::stoi(words[2]) : 0, done = 0; done < wanted;
       ++seed, done += batch_size)
    failed += check_batch(seed, count > 3, folder.path(), tally);
  for (const auto& [outcome, programs] : tally) std::cout << programs << " " << outcome << "\n";
  return failed == 0 ? 0 : 1;
}
