#include "explorer/cli/self_check.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <set>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/checking/check.hpp"
#include "explorer/toolchain/build_limits.hpp"
#include "explorer/toolchain/compile_cache.hpp"
#include "explorer/toolchain/compile_commands.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "explorer/toolchain/subprocess.hpp"
#include "explorer/toolchain/tools.hpp"
#include "primitives/posix/linking/linker.hpp"

namespace rouse::cli {
namespace {

struct Probe {
  const char* argument;
  Verdict verdict;
  const char* subject;
  /// Without a translator, every report says that this is not covered.
  bool needs_translator = false;
};

constexpr std::array probes{
    Probe{"plain", Verdict::data_race, "a data race on a plain variable"},
    Probe{"memset", Verdict::data_race, "a data race through memset"},
    Probe{"copy", Verdict::data_race, "a data race through the copy of a struct", true},
    Probe{"number", Verdict::data_race, "a data race through strtol"},
    Probe{"atomic", Verdict::assertion, "a value between two atomic updates"},
    Probe{"relaxed", Verdict::data_race, "a data race behind a relaxed store"},
    Probe{"free", Verdict::use_after_free, "a use after free"},
    Probe{"local", Verdict::use_after_free, "a use of a local after its function has returned",
          true},
    Probe{"wait", Verdict::deadlock, "a waiter that is not notified"},
    Probe{"thread-local", Verdict::ok, "a right use of a thread-local variable"}};

/// What the first wrong answer is, or nothing.
std::string try_probes(const core::Origin& origin) {
  const core::Module module = core::load_module(toolchain::compile(origin));
  const posix::LinkedProgram linked = posix::link_main(module, {});
  core::Settings settings;
  settings.apply({{"jobs", "1"}, {"strategy", "states"}, {"memory-model", "sc"}});
  for (const Probe& probe : probes) {
    if (probe.needs_translator && !core::processor::has_translator) continue;
    linked.launch.command = {"self_check", probe.argument};
    const core::Result result = explorer::check(linked.program, settings);
    if (result.verdict == probe.verdict) continue;
    return core::exit_code(result.verdict) == 0
               ? std::string("it hides ") + probe.subject
               : std::string("for ") + probe.subject + " it gives " +
                     std::string(to_string(result.verdict)) + ": " + result.message;
  }
  return "";
}

/// In a process of its own, which takes the loaded code and its runtime away with it.
std::string try_apart(const core::Origin& origin) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) core::throw_system_error("cannot create a pipe");
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child < 0) core::throw_system_error("cannot start a process");
  if (child == 0) {
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
    // The parent enforces the limits, so that one that is reached is never taken for a fault.
    const toolchain::BuildLimits none({.effort = {}, .memory = ~std::size_t{0}});
    std::string fault;
    try {
      fault = try_probes(origin);
    } catch (const std::exception& error) {
      fault = error.what();
    }
    _exit(dprintf(ends[1], "%s", fault.c_str()) < 0 ? 1 : 0);
  }
  close(ends[1]);
  const toolchain::Finished finished =
      toolchain::await_child(child, ends[0], "testing the compiler with rouse's self-check");
  return finished.succeeded ? finished.output : "its code ends rouse's process";
}

void vouch_for(const std::string& language, const core::Origin& user) {
  const std::string source = toolchain::installed("share/rouse/self_check.c");
  core::Origin origin{{source}, {"-x", language, "-w"}, {}, user.directory};
  for (const std::string& flag : user.compiler_flags) {
    for (const char* picks_parts : {"-stdlib", "--sysroot=", "--gcc-", "--target=", "-B/"}) {
      if (flag.starts_with(picks_parts) && (language != "c" || !flag.starts_with("-stdlib")))
        origin.compiler_flags.push_back(flag);
    }
  }
  const std::vector<toolchain::Source> sources = toolchain::sources_of(origin);
  const toolchain::Tools tools(origin, sources);
  toolchain::Words recipe = tools.identity();
  // It holds in any folder.
  recipe.front() = ROUSE_VERSION;
  const toolchain::Words command = tools.compile_command(sources.front());
  recipe.insert(recipe.end(), command.begin(), command.end());
  // A process that was forked to check one submission has a cache of its own.
  static std::set<toolchain::Words> vouched;
  if (vouched.contains(recipe)) return;
  if (toolchain::CacheEntry cache(recipe); !cache.find()) {
    const toolchain::fs::path answer = cache.begin_build() / "answer";
    if (const std::string fault = try_apart(origin); !fault.empty()) {
      throw core::Error("the compiler " + command.front() + " fails rouse's self-check: " + fault +
                        "\nNo verdict could be trusted under it; set " +
                        (language == "c" ? "CC" : "CXX") + " to another");
    }
    toolchain::write_file(answer, "");
    cache.store(answer, {.read = {source}});
  }
  vouched.insert(recipe);
}

}  // namespace

void vouch_for_compilers(const core::Origin& origin) {
  core::Origin user = origin;
  user.compiler_flags = toolchain::expand_response_files(origin.compiler_flags, origin.directory);
  std::set<std::string> languages;
  for (const toolchain::Source& source : toolchain::sources_of(user)) {
    languages.insert(source.language);
    if (!toolchain::is_compile_commands(source.name) || !source.language.empty()) continue;
    for (const toolchain::CompileCommand& command :
         toolchain::read_compile_commands(toolchain::fs::path(origin.directory) / source.name))
      languages.insert(command.language);
  }
  for (const char* language : {"c", "c++"}) {
    if (languages.contains(language)) vouch_for(language, user);
  }
}

}  // namespace rouse::cli
