#include "explorer/toolchain/compile_commands.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/base/error.hpp"

namespace rouse::toolchain {
namespace {

/// Beyond what the wrappers replace: messages are not the project's here, since its compiler need
/// not be the one that rouse runs; its precompiled headers and modules were made with other flags;
/// and rouse finds `main` by its symbol.
bool is_only_for_own_build(const std::string& option) {
  if (starts_with_any(option, {"-Wp,", "-Wa,"})) return false;
  if (option.starts_with("-Wno-")) return option.starts_with("-Wno-error");
  return starts_with_any(
      option, {"-W", "-pedantic", "-fdiagnostics", "-fcolor", "-fno-color", "-fansi-escape",
               "-fmessage-length", "-Qunused-arguments", "--serialize-diagnostics", "-fdeps",
               "-fmodule-mapper", "-fmodules-ts", "-fpch-", "-include-pch", "-fvisibility"});
}

CompileCommand command_of(const fs::path& folder, const std::string& source, const Words& words) {
  if (words.empty()) throw core::Error("the command for " + source + " is empty");
  const auto compiler = words.begin() + place_of_compiler(words);
  const std::vector<Argument> arguments = parse_arguments(
      expand_response_files({compiler + 1, words.end()}, folder), is_cxx_driver(*compiler));
  CompileCommand command{source, folder, language_by_name(source), *compiler, {}};
  for (auto argument = arguments.begin(); argument != arguments.end(); ++argument) {
    const Words& own = argument->words;
    if (argument->role == Argument::Role::input &&
        fs::path(own.front()).filename() == fs::path(source).filename())
      command.language = argument->language;
    if (own == Words{"-Xclang", "-include-pch"} && argument + 1 != arguments.end()) {
      ++argument;
    } else if (argument->role == Argument::Role::other && !is_only_for_own_build(own.front())) {
      const std::optional<Replacement> replacement = replacement_of(*argument);
      command.flags = std::move(command.flags) + (replacement ? replacement->words : own);
    }
  }
  return command;
}

}  // namespace

bool is_compile_commands(const std::string& name) {
  return fs::path(name).filename() == "compile_commands.json";
}

std::vector<CompileCommand> read_compile_commands(const fs::path& file) {
  std::vector<CompileCommand> commands;
  try {
    const auto entries = nlohmann::json::parse(read_text_file(file));
    for (const nlohmann::json& entry : entries.get_ref<const nlohmann::json::array_t&>()) {
      const fs::path folder = file.parent_path() / entry.at("directory").get<std::string>();
      const std::string source = (folder / entry.at("file").get<std::string>()).lexically_normal();
      CompileCommand command =
          command_of(folder, source,
                     entry.contains("arguments") ? entry["arguments"].get<Words>()
                                                 : split_command(entry.at("command")));
      if (command.language.ends_with("-header")) continue;
      const auto first = std::ranges::find(commands, source, &CompileCommand::source);
      if (first == commands.end()) {
        commands.push_back(std::move(command));
      } else if (first->flags != command.flags) {
        first->has_other_entries = true;
      }
    }
  } catch (const nlohmann::json::exception& error) {
    throw core::Error(file.string() + " is no list of compile commands: " + error.what());
  }
  if (commands.empty()) throw core::Error(file.string() + " has no C or C++ source file");
  return commands;
}

}  // namespace rouse::toolchain
