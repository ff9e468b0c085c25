// The replay command.

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/check.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/files.hpp"
#include "explorer/cli/gdb.hpp"
#include "explorer/debugging.hpp"
#include "reports/json.hpp"

namespace rouse::cli {
namespace {

core::Result read_trace(const std::string& path) {
  const std::string text = read_file(path);
  try {
    return reports::read_json_report(text);
  } catch (const core::Error& error) {
    throw core::Error("cannot replay " + path + ": " + error.what());
  }
}

/// The project may have moved since the trace was saved, so the copy that holds the trace wins.
core::Origin locate(core::Origin origin, const fs::path& trace) {
  if (origin.sources.empty()) return origin;
  std::vector<std::string> relative;
  for (const fs::path source : origin.sources) {
    const fs::path inside = source.lexically_relative(origin.directory);
    const bool is_inside = source.is_absolute() && !inside.empty() && *inside.begin() != "..";
    relative.push_back(is_inside ? inside : source);
  }
  const fs::path beside_trace = fs::absolute(trace).lexically_normal().parent_path();
  for (const fs::path& folder : {beside_trace, fs::current_path(), fs::path(origin.directory)}) {
    std::error_code ignored;
    if (std::all_of(relative.begin(), relative.end(), [&](const std::string& source) {
          return fs::exists(folder / source, ignored);
        })) {
      if (folder != origin.directory) origin.sources = relative;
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
  const core::Result saved = read_trace(invocation.trace_file);
  Target target = invocation.target;
  if (target.compiler_flags.empty()) target.compiler_flags = saved.origin.compiler_flags;
  target.arguments = saved.origin.arguments;
  core::Origin origin =
      target.words.empty() ? locate(saved.origin, invocation.trace_file) : target.origin();
  origin.compiler_flags = target.compiler_flags;

  const Collection collection(origin);
  const std::string name = target.scenario_name();
  const abi::Scenario& scenario =
      collection.find(name.empty() && !collection.is_program() ? saved.scenario : name);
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
