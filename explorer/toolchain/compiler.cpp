#include "explorer/toolchain/compiler.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "explorer/toolchain/compile_cache.hpp"
#include "explorer/toolchain/compile_commands.hpp"
#include "explorer/toolchain/mirror.hpp"
#include "explorer/toolchain/project.hpp"
#include "explorer/toolchain/tools.hpp"

namespace rouse::toolchain {
namespace {

class Build {
 public:
  explicit Build(const core::Origin& origin)
      : origin_(origin), sources_(sources_of(origin)), tools_(origin, sources_) {}

  [[nodiscard]] Words recipe() const {
    Words recipe = tools_.identity();
    for (const Source& source : sources_) recipe = recipe + tools_.compile_command(source);
    return recipe + tools_.link_command({});
  }

  /// Builds `module`, and returns what it depends on.
  [[nodiscard]] Inputs run(const fs::path& module) const {
    const Mirror mirror(origin_, module.parent_path());
    Inputs inputs;
    Words objects;
    for (const Source& source : sources_) objects.push_back(object_of(source, mirror, inputs));
    inputs.add(tools_.link(objects, "", module));
    return inputs;
  }

 private:
  fs::path object_of(const Source& source, const Mirror& mirror, Inputs& inputs) const {
    const bool is_copied = !is_assembly(source.language);
    CacheEntry cache(tools_.identity() + tools_.compile_command(source));
    if (const std::optional<fs::path> cached = cache.find(&inputs)) return *cached;
    const fs::path object = cache.begin_build() / "unit.o";
    const Inputs own = tools_.compile(source, object, is_copied ? &mirror : nullptr);
    inputs.add(own);
    return cache.store(object, own);
  }

  const core::Origin& origin_;
  std::vector<Source> sources_;
  Tools tools_;
};

}  // namespace

bool is_source(const std::string& name) {
  const std::string language = language_by_name(name);
  return language == "c" || language == "c++";
}

std::string language_in(const std::vector<std::string>& flags) {
  std::string language;
  for (std::size_t i = 0; i < flags.size(); ++i) {
    if (flags[i].starts_with("-x"))
      language = flags[i] == "-x" && i + 1 < flags.size() ? flags[i + 1] : flags[i].substr(2);
  }
  return language == "none" ? "" : language;
}

bool is_optimised(const core::Origin& origin) {
  if (origin.is_unoptimised) return false;
  const Words given = expand_response_files(origin.compiler_flags, origin.directory);
  const auto optimises = [&](const Words& project_flags) {
    std::string level;
    for (const std::string& flag : project_flags + given) {
      if (flag.starts_with("-O")) level = flag;
    }
    return level != "-O0";
  };
  const auto list = std::ranges::find_if(origin.sources, is_compile_commands);
  if (list == origin.sources.end()) return optimises({});
  return std::ranges::any_of(read_compile_commands(fs::path(origin.directory) / *list), optimises,
                             &CompileCommand::flags);
}

fs::path compile(const core::Origin& given) {
  core::Origin origin = given;
  origin.compiler_flags = expand_response_files(given.compiler_flags, given.directory);
  if (std::ranges::any_of(origin.sources, is_compile_commands)) return build_project(origin);
  const Build build(origin);
  CacheEntry cache(build.recipe());
  if (const std::optional<fs::path> cached = cache.find()) return *cached;
  const fs::path module = cache.begin_build() / "module.so";
  return cache.store(module, build.run(module));
}

}  // namespace rouse::toolchain
