// The replay command.

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/gdb.hpp"
#include "explorer/replay/debugging.hpp"
#include "explorer/replay/replay.hpp"
#include "explorer/toolchain/files.hpp"
#include "reports/json/json.hpp"

namespace rouse::cli {
namespace {

core::Result read_trace(const std::string& path, const std::string& finding) {
  const std::string text = toolchain::read_text_file(path);
  try {
    return reports::read_json_report(text, finding);
  } catch (const core::Error& error) {
    throw core::Error("cannot replay " + path + ": " + error.what());
  }
}

std::vector<std::string*> texts_with_paths(core::Origin& origin) {
  std::vector<std::string*> texts{&origin.working_directory};
  for (std::string& flag : origin.compiler_flags) texts.push_back(&flag);
  for (std::string& change : origin.environment) texts.push_back(&change);
  texts.push_back(&origin.assignment.observer);
  return texts;
}

/// The project may have moved since the trace was saved, so the copy that holds the trace wins.
core::Origin locate(core::Origin origin, const fs::path& trace) {
  if (origin.sources.empty()) return origin;
  std::vector<std::string> relative;
  std::vector<std::string> bare;
  for (const fs::path source : origin.sources) {
    const fs::path inside = source.lexically_relative(origin.directory);
    const bool is_inside = source.is_absolute() && !inside.empty() && *inside.begin() != "..";
    relative.push_back(is_inside ? inside : source);
    bare.push_back(source.filename());
  }
  const fs::path beside_trace = fs::absolute(trace).lexically_normal().parent_path();
  for (const std::vector<std::string>& names : {relative, bare}) {
    for (const fs::path& folder : {beside_trace, fs::current_path(), fs::path(origin.directory)}) {
      std::error_code ignored;
      if (!std::all_of(names.begin(), names.end(), [&](const std::string& source) {
            return fs::is_regular_file(folder / source, ignored);
          }))
        continue;
      if (folder == origin.directory && names == relative) return origin;
      for (std::string* text : texts_with_paths(origin)) {
        if (origin.directory.size() > 1)
          core::replace_all(*text, origin.directory + "/", (folder / "").string());
      }
      origin.sources = names;
      origin.directory = folder;
      return origin;
    }
  }
  throw core::Error("cannot find " + core::in_prose(origin.sources) +
                    " beside the trace, here or in " + origin.directory +
                    "; name the sources after the trace");
}

}  // namespace

int replay_command(const Invocation& invocation) {
  invocation.output.check_spares(invocation.trace_file, "the trace");
  const core::Result saved = read_trace(invocation.trace_file, invocation.finding);
  Target target = invocation.target;
  if (target.compiler_flags.empty()) target.compiler_flags = saved.origin.compiler_flags;
  target.arguments = saved.origin.arguments;
  target.input = saved.origin.input;
  target.assignment = saved.origin.assignment;
  core::Origin origin =
      target.words.empty() ? locate(saved.origin, invocation.trace_file) : target.origin();
  if (!target.words.empty()) origin.environment = saved.origin.environment;
  if (!invocation.target.compiler_flags.empty()) origin.compiler_flags = target.compiler_flags;

  origin.is_unoptimised = saved.origin.is_unoptimised;
  // Earlier releases had the compiler fill the locals that are never written, and a bug may rest on
  // that.
  if (constexpr const char* flag = "-ftrivial-auto-var-init=pattern";
      !saved.settings.edition.has(core::Check::poisoned_memory) && !origin.sources.empty() &&
      std::ranges::count(origin.compiler_flags, flag) == 0)
    origin.compiler_flags.emplace_back(flag);
  const Collection collection(origin);
  const std::string name = target.scenario_name();
  const abi::Scenario& scenario = collection.find(
      name.empty() && (!collection.is_program() || collection.has_tests()) ? saved.scenario : name);
  const posix::LinkedProgram linked = collection.link(scenario);
  const core::Result replayed =
      collection.labelled(explorer::replay(linked.program, saved), scenario);
  if (!invocation.uses_gdb && invocation.stop_step != 0)
    throw core::Error("--step goes with --gdb");
  if (!invocation.uses_gdb || !replayed.trace) return invocation.output.emit(replayed);

  const std::size_t steps = replayed.trace->steps.size();
  const std::size_t step = invocation.stop_step == 0 ? steps : invocation.stop_step;
  if (step == 0 || step > steps)
    throw core::Error("the trace has " + core::counted(steps, "step") + ", so there is no step " +
                      std::to_string(step) + " to stop at");
  if (!invocation.is_under_gdb) become_gdb(invocation.arguments, replayed, step - 1);
  explorer::run_for_debugger(linked.program, replayed, step - 1);
  return invocation.output.emit(replayed);
}

}  // namespace rouse::cli
