#include "explorer/toolchain/compiler.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <set>
#include <utility>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/compile_cache.hpp"
#include "explorer/toolchain/mirror.hpp"
#include "explorer/toolchain/subprocess.hpp"

namespace rouse::toolchain {
namespace {

using Words = std::vector<std::string>;

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

bool is_c(const std::string& source) { return source.ends_with(".c"); }

struct Compiler {
  Words command;
  std::string version;

  static Compiler find(bool for_c, const std::string& folder) {
    const char* variable = for_c ? "CC" : "CXX";
    const std::string chosen = environment(variable);
    // A path may hold spaces; anything else may be a launcher and a compiler.
    Words command = fs::is_regular_file(chosen) ? Words{fs::absolute(chosen)} : core::words(chosen);
    if (command.empty()) command = {for_c ? "cc" : "c++"};
    try {
      return {command, run_program(command + Words{"--version"}, folder).output};
    } catch (const core::Error& error) {
      throw core::Error(std::string(error.what()) + "; install a compiler or set " + variable);
    }
  }

  [[nodiscard]] bool is_clang() const { return version.find("clang") != std::string::npos; }
};

/// The user's flags, without a language standard that is meant for the other language.
Words flags_for(bool for_c, Words flags) {
  std::erase_if(flags, [&](const std::string& flag) {
    return flag.starts_with("-std=") && (flag.find("++") != std::string::npos) == for_c;
  });
  return flags;
}

void reject_unusable_flags(const Words& flags) {
  for (const std::string& flag : flags) {
    if (flag.starts_with("-fsanitize=") || flag.starts_with("-static") || flag == "-c" ||
        flag == "-o" || flag == "-fopenmp" || flag == "--coverage") {
      throw core::Error("the compiler flag " + flag + " cannot be used under rouse; leave it out");
    }
  }
}

/// The files that a make-style dependency list names as targets of their own.
void read_inputs(const fs::path& list, const fs::path& folder, std::set<std::string>& inputs) {
  std::ifstream lines(list);
  for (std::string line; std::getline(lines, line);) {
    if (!line.ends_with(':') || line.starts_with(' ')) continue;
    line.pop_back();
    core::replace_all(line, "\\ ", " ");
    core::replace_all(line, "\\#", "#");
    core::replace_all(line, "$$", "$");
    inputs.insert(folder / line);
  }
}

class Build {
 public:
  explicit Build(const core::Origin& origin) : origin_(origin) {
    const auto& sources = origin.sources;
    if (std::any_of(sources.begin(), sources.end(), is_c))
      c_ = Compiler::find(true, origin.directory);
    if (!std::all_of(sources.begin(), sources.end(), is_c))
      cxx_ = Compiler::find(false, origin.directory);
  }

  [[nodiscard]] Words recipe() const {
    Words recipe{origin_.directory, c_.version, cxx_.version};
    for (const char* name : {"CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH"}) {
      recipe.push_back(environment(name));
    }
    for (const std::string& source : origin_.sources)
      recipe = recipe + compile_command(source, {source});
    return recipe + link_command({});
  }

  fs::path run(const fs::path& workshop, std::set<std::string>& inputs) const {
    const Mirror mirror(origin_, workshop, true);
    try {
      return run(workshop, mirror, inputs);
    } catch (const core::Error&) {
      if (!mirror.has_edits()) throw;
      // Either an edit does not fit, or the error is the user's and is to be told in their words.
      inputs.clear();
    }
    return run(workshop, Mirror(origin_, workshop, false), inputs);
  }

 private:
  fs::path run(const fs::path& workshop, const Mirror& mirror,
               std::set<std::string>& inputs) const {
    const std::string list = workshop / "inputs.d";
    Words objects;
    for (const std::string& source : origin_.sources) {
      objects.push_back(workshop / (std::to_string(objects.size()) + ".o"));
      execute(compile_command(source, mirror.arguments_for(source)) +
                  Words{"-o", objects.back(), "-MD", "-MP", "-MF", list},
              source + " does not compile");
      inputs.insert(fs::path(origin_.directory) / source);
      read_inputs(list, origin_.directory, inputs);
    }
    fs::path module = workshop / "module.so";
    execute(link_command(objects) + Words{"-o", module, "-Xlinker", "--dependency-file=" + list},
            "the sources do not link");
    read_inputs(list, origin_.directory, inputs);
    for (const std::string& object : objects) inputs.erase(object);
    for (const std::string& input : std::exchange(inputs, {}))
      inputs.insert(mirror.original_of(input));
    return module;
  }

  [[nodiscard]] Words compile_command(const std::string& source, const Words& input) const {
    const Compiler& compiler = is_c(source) ? c_ : cxx_;
    const fs::path overlay = installed("include/rouse/overlay");
    return compiler.command + Words{is_c(source) ? "-std=gnu17" : "-std=gnu++20"} + input +
           core::words(ROUSE_CHECKED_FLAGS) +
           core::words(is_c(source) ? ROUSE_CHECKED_C_FLAGS : ROUSE_CHECKED_CXX_FLAGS) +
           flags_for(is_c(source), origin_.compiler_flags) +
           core::words(compiler.is_clang() ? ROUSE_CHECKED_CLANG_FLAGS : ROUSE_CHECKED_GNU_FLAGS) +
           core::words(ROUSE_REQUIRED_FLAGS) +
           Words{"-include",
                 overlay / (compiler.is_clang() ? "weak_exchange.h" : "block_calls.h")} +
           Words{"-I" + overlay.string(), "-I" + installed("include").string(), "-c"};
  }

  [[nodiscard]] Words link_command(const Words& objects) const {
    const Compiler& compiler = cxx_.command.empty() ? c_ : cxx_;
    return compiler.command + Words{"-shared"} + objects +
           flags_for(cxx_.command.empty(), origin_.compiler_flags) + core::words(ROUSE_LINK_FLAGS) +
           Words{"-Xlinker", "--version-script=" + installed("share/rouse/exports.map").string()} +
           core::words(compiler.is_clang() ? "-Qunused-arguments" : "");
  }

  void execute(const Words& command, const std::string& failure) const {
    const Finished finished = run_program(command, origin_.directory);
    if (!finished.succeeded) throw core::Error(failure + "\n" + finished.output);
    std::fputs(finished.output.c_str(), stderr);
  }

  const core::Origin& origin_;
  Compiler c_;
  Compiler cxx_;
};

}  // namespace

bool is_source(const std::string& name) {
  const std::set<std::string> endings{".c", ".cc", ".cpp", ".cxx", ".c++", ".C", ".CPP"};
  return endings.contains(fs::path(name).extension());
}

fs::path compile(const core::Origin& origin) {
  reject_unusable_flags(origin.compiler_flags);
  const Build build(origin);
  CacheEntry cache(build.recipe());
  if (const std::optional<fs::path> cached = cache.find()) return *cached;
  std::set<std::string> inputs;
  const fs::path module = build.run(cache.begin_build(), inputs);
  return cache.store(module, inputs);
}

}  // namespace rouse::toolchain
