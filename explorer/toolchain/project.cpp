#include "explorer/toolchain/project.hpp"

#include <algorithm>
#include <atomic>
#include <future>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/build_limits.hpp"
#include "explorer/toolchain/compile_cache.hpp"
#include "explorer/toolchain/compile_commands.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "explorer/toolchain/subprocess.hpp"
#include "explorer/toolchain/tools.hpp"

namespace rouse::toolchain {
namespace {

struct Unit {
  CompileCommand command;
  bool is_named = false;
  std::string object{};
  std::string failure{};
};

/// A source that the project does not list, such as a test driver, gets the flags of the listed
/// source that lies nearest to it.
CompileCommand borrowed_for(const fs::path& source, const std::vector<Unit>& units) {
  const auto nearness = [&](const Unit& unit) {
    const fs::path other = unit.command.source;
    return std::distance(source.begin(), std::ranges::mismatch(source, other).in1);
  };
  CompileCommand command = std::ranges::max_element(units, {}, nearness)->command;
  command.source = source;
  command.language = language_by_name(source);
  command.has_other_entries = false;
  return command;
}

std::vector<Unit> units_of(const core::Origin& origin) {
  const fs::path folder = origin.directory;
  std::vector<Unit> units;
  for (const std::string& name : origin.sources) {
    if (!is_compile_commands(name)) continue;
    for (CompileCommand& command : read_compile_commands(folder / name))
      units.push_back(
          {std::move(command), std::ranges::all_of(origin.sources, is_compile_commands)});
  }
  for (const std::string& name : origin.sources) {
    if (is_compile_commands(name)) continue;
    const fs::path source = (folder / name).lexically_normal();
    const auto known = std::ranges::find_if(units, [&](const Unit& unit) {
      std::error_code absent;
      return fs::equivalent(unit.command.source, source, absent);
    });
    (known != units.end() ? *known : units.emplace_back(Unit{borrowed_for(source, units)}))
        .is_named = true;
  }
  return units;
}

Source source_of(const Unit& unit) {
  return {unit.command.source, unit.command.language, unit.command.folder, unit.command.flags};
}

void compile_unit(const Tools& tools, Unit& unit) {
  const Source source = source_of(unit);
  if (source.language != "c" && source.language != "c++" && !is_assembly(source.language)) {
    unit.failure = source.name + " is not C, C++ or assembly; build the project with rouse build";
    return;
  }
  CacheEntry cache(tools.identity() + Words{source.folder} + tools.compile_command(source));
  if (const std::optional<fs::path> cached = cache.find()) return void(unit.object = *cached);
  const fs::path object = cache.begin_build() / "unit.o";
  try {
    unit.object = cache.store(object, tools.compile(source, object));
  } catch (const core::Error& error) {
    unit.failure = error.what();
    const std::string name = fs::path(unit.command.compiler).filename();
    if (tools.compiler_of(source).is_clang() ? starts_with_any(name, {"gcc", "g++"})
                                             : name.starts_with("clang"))
      unit.failure += "The project's flags are for " + name + "; set CC and CXX to its compilers";
  }
}

void compile_all(const Tools& tools, std::vector<Unit>& units) {
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    try {
      for (std::size_t index = next++; index < units.size(); index = next++)
        compile_unit(tools, units[index]);
    } catch (const core::Stopped&) {
      next = units.size();
      throw;
    }
  };
  std::vector<std::future<void>> workers(
      BuildLimits::room_for_compilers(core::Settings{}.workers()));
  for (std::future<void>& worker : workers) worker = std::async(std::launch::async, work);
  for (std::future<void>& worker : workers) worker.get();
}

}  // namespace

fs::path build_project(const core::Origin& origin) {
  std::vector<Unit> units = units_of(origin);
  if (const std::string language = language_in(origin.compiler_flags); !language.empty()) {
    for (Unit& unit : units) {
      if (!is_assembly(unit.command.language)) unit.command.language = language;
    }
  }
  std::vector<Source> sources(units.size());
  std::ranges::transform(units, sources.begin(), source_of);
  const Tools tools(origin, sources);
  compile_all(tools, units);

  Words named;
  Words spare;
  for (const Unit& unit : units) {
    if (unit.is_named && unit.object.empty()) throw core::Error(unit.failure);
    if (unit.is_named && unit.command.has_other_entries) {
      std::fprintf(stderr, "rouse: %s is listed again with other flags; its first entry is used\n",
                   unit.command.source.c_str());
    }
    if (unit.object.empty()) {
      std::fprintf(stderr, "rouse: %s does not compile, and is left out\n",
                   unit.command.source.c_str());
    } else {
      (unit.is_named ? named : spare).push_back(unit.object);
    }
  }
  CacheEntry cache(tools.identity() + tools.link_command(named, spare));
  if (const std::optional<fs::path> cached = cache.find()) return *cached;
  const fs::path workshop = cache.begin_build();
  const std::string archive = spare.empty() ? "" : workshop / "project.a";
  if (!spare.empty()) {
    if (const Finished made = run_program(Words{"ar", "qcs", archive} + spare, workshop, "linking");
        !made.succeeded)
      throw core::Error("cannot make an archive of the project\n" + made.output);
  }
  Inputs inputs;
  try {
    inputs = tools.link(named, archive, workshop / "module.so");
  } catch (const core::Error& error) {
    if (!spare.empty() ||
        std::ranges::count_if(origin.sources, is_compile_commands) < std::ssize(origin.sources))
      throw;
    throw core::Error(
        std::string(error.what()) +
        "If the project has several programs, name the source of the one to check too");
  }
  return cache.store(workshop / "module.so", inputs);
}

}  // namespace rouse::toolchain
