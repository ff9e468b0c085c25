#include "explorer/cli/target.hpp"

#include <unistd.h>

#include <algorithm>
#include <set>

#include "core/base/encoding.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/compiler.hpp"

namespace rouse::cli {

using core::Error;

namespace {

/// As rouse_add_test builds it.
bool is_built_module(const std::vector<std::string>& files) {
  return files.size() == 1 && files.front().ends_with(".rouse");
}

fs::path module_of(const core::Origin& origin) {
  if (origin.sources.empty()) return toolchain::installed("lib/rouse/catalogue.so");
  return is_built_module(origin.sources) ? fs::path(origin.directory) / origin.sources.front()
                                         : toolchain::compile(origin);
}

}  // namespace

Collection::Collection(core::Origin origin)
    : origin_(std::move(origin)),
      module_(core::load_module(module_of(origin_))),
      scenarios_(module_.scenarios.begin(), module_.scenarios.end()) {
  // Files keep the order in which they were linked; within one, the compiler's order is arbitrary.
  for (auto first = scenarios_.begin(); first != scenarios_.end();) {
    const auto end = std::find_if(first, scenarios_.end(), [&](const abi::Scenario* other) {
      return std::string_view(other->file) != (*first)->file;
    });
    std::stable_sort(first, end, [](const auto* a, const auto* b) { return a->line < b->line; });
    first = end;
  }
  std::set<std::string> names;
  for (const abi::Scenario* scenario : scenarios_) {
    if (!names.insert(scenario->name).second) {
      throw Error(std::string(scenario->file) + ":" + std::to_string(scenario->line) +
                  ": a second scenario is called '" + scenario->name + "'");
    }
  }
  if (!scenarios_.empty()) {
    if (!origin_.arguments.empty())
      throw Error("--arg is for a program's main; a scenario takes --set");
    if (origin_.input) throw Error("--stdin is for a program with a main; a scenario takes --set");
    return;
  }
  if (module_.main == 0) {
    throw Error("no main and no ROUSE_SCENARIO in " + core::in_prose(origin_.sources, "or"));
  }
  program_name_ = fs::path(origin_.sources.front()).stem();
  program_.file = origin_.sources.front().c_str();
  program_.name = program_name_.c_str();
  program_.summary = "A program with a main";
  scenarios_ = {&program_};
}

const abi::Scenario& Collection::find(const std::string& name) const {
  std::vector<std::string> names;
  for (const abi::Scenario* scenario : scenarios_) {
    if (core::valid_utf8(scenario->name) == core::valid_utf8(name) ||
        (name.empty() && scenarios_.size() == 1))
      return *scenario;
    names.emplace_back(scenario->name);
  }
  if (origin_.sources.empty()) {
    const std::string hint = core::suggestion(name, names);
    throw Error("the catalogue has no scenario '" + name + "'" +
                (hint.empty() ? "; `rouse list` shows what it has" : hint));
  }
  if (name.empty()) throw Error("pick a scenario with --scenario: " + core::in_prose(names, "or"));
  throw Error("no scenario is called '" + name + "' (there " +
              (names.size() == 1 ? "is " : "are ") + core::in_prose(names) + ")" +
              core::suggestion(name, names));
}

fs::path source_folder(const core::Origin& origin) {
  return origin.sources.empty() ? toolchain::installed("share/rouse") : fs::path(origin.directory);
}

posix::LinkedProgram Collection::link(const abi::Scenario& scenario) const {
  std::vector<std::string> command = origin_.arguments;
  command.insert(command.begin(), scenario.name);
  posix::LinkedProgram linked =
      is_program() ? posix::link_main(module_, command, origin_.input, origin_.directory)
                   : posix::link_scenario(module_, scenario);
  for (const std::string& flag : origin_.compiler_flags) {
    if (!flag.starts_with('-') && (flag.ends_with(".a") || flag.ends_with(".o"))) {
      linked.program.caveats.push_back("the memory orders of atomics in " + flag +
                                       ", unless it was built with -fsanitize=thread");
    }
  }
  linked.program.source_folder = source_folder(origin_);
  return linked;
}

core::Result Collection::labelled(core::Result result, const abi::Scenario& scenario) const {
  result.scenario = core::valid_utf8(scenario.name);
  result.origin = origin_;
  return result;
}

bool is_path(const std::string& word) { return word.find_first_of("./") != std::string::npos; }

core::Origin Target::origin() const {
  if (std::none_of(words.begin(), words.end(), is_path)) {
    if (words.size() > 1)
      throw Error("name one scenario, or source files; `rouse suite` takes several");
    if (!compiler_flags.empty())
      throw Error("compiler flags need source files; the catalogue is already built");
    if (input) throw Error("--stdin is for a program with a main; a scenario takes --set");
    return {};
  }
  for (const std::string& word : words) {
    if (access(word.c_str(), R_OK) != 0) core::throw_system_error("cannot read " + word);
    if (fs::is_directory(word)) throw Error(word + " is a folder; name the source files in it");
    if (!toolchain::is_source(word) && !is_built_module(words)) {
      throw Error(word + " is not a C or C++ source file (.c, .cc, .cpp, .cxx)" +
                  (word.ends_with(".json") ? "; `rouse replay` reads traces" : ""));
    }
  }
  return {words, compiler_flags, arguments, fs::current_path(), input};
}

std::string Target::scenario_name() const {
  if (words.empty() || is_path(words.front())) return scenario;
  if (!scenario.empty() && scenario != words.front()) {
    throw Error("--scenario picks among a file's scenarios, and " + words.front() + " is no file");
  }
  return words.front();
}

}  // namespace rouse::cli
