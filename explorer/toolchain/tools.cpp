#include "explorer/toolchain/tools.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <sstream>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "explorer/toolchain/simd_loops.hpp"
#include "explorer/toolchain/subprocess.hpp"

namespace rouse::toolchain {
namespace {

constexpr const char* usual_c = "-std=gnu17";
constexpr const char* usual_cxx = "-std=gnu++20";

/// The user's flags, without a language, or a standard that is meant for the other one.
Words flags_for(bool for_c, Words flags) {
  for (std::size_t i = 0; i < flags.size(); ++i) {
    if (flags[i] == "-x" && i + 1 < flags.size()) flags[i + 1].insert(0, "-x");
    if (!flags[i].starts_with("-std=")) continue;
    // Older compilers know these standards only by their working names.
    core::replace_all(flags[i], "++23", "++2b");
    core::replace_all(flags[i], "23", "2x");
  }
  std::erase_if(flags, [&](const std::string& flag) {
    return flag.starts_with("-x") ||
           (flag.starts_with("-std=") && (flag.find("++") != std::string::npos) == for_c);
  });
  return flags;
}

Words without_linker_inputs(Words flags) {
  std::erase_if(flags, [](const std::string& flag) {
    const std::string name = fs::path(flag).filename();
    return !flag.starts_with('-') && flag.find('=') == std::string::npos &&
           (name.ends_with(".a") || name.ends_with(".o") || name.ends_with(".so") ||
            name.find(".so.") != std::string::npos);
  });
  return flags;
}

void reject_unusable_flags(const Words& flags) {
  if (const std::string language = language_in(flags);
      !language.empty() && language != "c" && language != "c++")
    throw core::Error("-x takes c or c++ under rouse, not '" + language + "'");
  for (const std::string& flag : flags) {
    if ((flag.starts_with("-fsanitize=") && flag != overflow_flag) || flag.starts_with("-static") ||
        flag == "-c" || flag == "-o" || flag == "--coverage") {
      throw core::Error("the compiler flag " + flag + " cannot be used under rouse; leave it out");
    }
  }
}

/// The linker arguments by which a library is found at load time where the linker found it.
Words run_paths(const core::Origin& origin) {
  Words arguments;
  const Words& flags = origin.compiler_flags;
  for (std::size_t i = 0; i < flags.size(); ++i) {
    const fs::path file = fs::path(origin.directory) / flags[i];
    const bool is_library =
        !flags[i].starts_with('-') && file.filename().string().find(".so") != std::string::npos;
    const fs::path folder = i > 0 && flags[i - 1] == "-L" ? file
                            : flags[i].starts_with("-L") && flags[i] != "-L"
                                ? fs::path(origin.directory) / flags[i].substr(2)
                            : is_library ? file.parent_path()
                                         : "";
    if (!folder.empty()) arguments = arguments + Words{"-Xlinker", "-rpath", "-Xlinker", folder};
  }
  return arguments;
}

/// When the program was last changed. It is part of the cache's key, because a wrapper can change
/// while the version that it prints does not.
std::string time_of_change(const std::string& program) {
  std::istringstream folders(environment("PATH") + ":.");
  for (std::string folder; std::getline(folders, folder, ':');) {
    std::error_code error;
    const auto time = fs::last_write_time(fs::path(folder) / program, error);
    if (!error) return std::to_string(time.time_since_epoch().count());
  }
  return "";
}

std::string marking_script() { return installed("include/rouse/overlay/mark_code.sh"); }

/// The flags for a compiler that keep it from hiding or inventing accesses.
Words own_flags_of(const Compiler& compiler) {
  if (!compiler.is_clang()) {
    // gcc would split the path at a comma.
    const bool can_mark = marking_script().find(',') == std::string::npos;
    return core::words(ROUSE_CHECKED_GNU_FLAGS) +
           (can_mark ? Words{"-wrapper", "/bin/sh," + marking_script()} : Words{});
  }
  constexpr std::string_view mark = "clang version ";
  const std::string& version = compiler.version;
  const std::size_t at = version.find(mark);
  const bool is_old =
      at != std::string::npos && std::strtol(&version[at + mark.size()], nullptr, 10) < 17;
  return core::words(ROUSE_CHECKED_CLANG_FLAGS) +
         core::words(is_old ? "" : ROUSE_CHECKED_NEW_CLANG_FLAGS);
}

bool is_cxx(const Source& source) { return source.language.starts_with("c++"); }

bool has_openmp(const Words& command) {
  return std::ranges::any_of(command,
                             [](const auto& flag) { return flag.starts_with("-fopenmp"); });
}

/// Makes the object again with marks, if the source has `simd` loops. The command has made it.
void compile_simd_loops(Words command, const Source& source, const fs::path& object) {
  const std::string text = object.string() + ".i";
  const auto run = [&](const Words& words) {
    const Finished finished = run_program(words, source.folder, "compiling " + source.name);
    if (!finished.succeeded)
      throw core::Error("the simd loops of " + source.name + " cannot be marked\n" +
                        finished.output);
  };
  command.erase(std::ranges::find(command, "-o"), command.end());
  run(command + Words{"-E", "-o", text});
  const std::optional<std::string> marked = mark_simd_loops(read_file(text), is_cxx(source));
  if (!marked) return;
  write_file(text, *marked);
  const auto input = std::ranges::find(command, "-x");
  input[1] = is_cxx(source) ? "c++-cpp-output" : "cpp-output";
  input[2] = text;
  run(command + Words{"-w", "-o", object});
}

}  // namespace

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

Compiler Compiler::find(bool for_c, const std::string& folder) {
  const char* variable = for_c ? "CC" : "CXX";
  const std::string chosen = environment(variable);
  // A path may hold spaces; anything else may be a launcher and a compiler.
  Words command = fs::is_regular_file(chosen) ? Words{fs::absolute(chosen)} : core::words(chosen);
  if (command.empty()) command = {for_c ? "cc" : "c++"};
  try {
    return named(command, folder);
  } catch (const core::Error& error) {
    throw core::Error(std::string(error.what()) + "; install a compiler or set " + variable);
  }
}

Compiler Compiler::named(const Words& command, const std::string& folder) {
  return {command,
          run_program(command + Words{"--version"}, folder, "starting the compiler").output +
              time_of_change(command.front())};
}

Words Compiler::flags_around(const Words& flags, bool for_c) const {
  return core::words(ROUSE_CHECKED_FLAGS) +
         core::words(for_c ? ROUSE_CHECKED_C_FLAGS : ROUSE_CHECKED_CXX_FLAGS) + flags +
         own_flags_of(*this) + core::words(ROUSE_REQUIRED_FLAGS) +
         Words{"-I" + installed("include/rouse/overlay").string()};
}

Words Compiler::prelude() { return {"-include", installed("include/rouse/overlay/prelude.h")}; }

std::vector<Source> sources_of(const core::Origin& origin) {
  const std::string language = language_in(origin.compiler_flags);
  std::vector<Source> sources;
  for (const std::string& name : origin.sources) {
    const std::string named = language_by_name(name);
    sources.push_back(
        {name, language.empty() || is_assembly(named) ? named : language, origin.directory});
  }
  return sources;
}

Tools::Tools(const core::Origin& origin, const std::vector<Source>& sources) : origin_(origin) {
  reject_unusable_flags(origin.compiler_flags);
  if (!std::ranges::all_of(sources, is_cxx)) c_ = Compiler::find(true, origin.directory);
  if (std::ranges::any_of(sources, is_cxx)) cxx_ = Compiler::find(false, origin.directory);
}

const Compiler& Tools::compiler_of(const Source& source) const {
  return is_cxx(source) ? cxx_ : c_;
}

Words Tools::identity() const {
  Words identity{origin_.directory, c_.version, cxx_.version};
  for (const char* name : {"CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH"})
    identity.push_back(environment(name));
  return identity;
}

Words Tools::compile_command(const Source& source) const {
  const std::string& file = source.name;
  const Compiler& compiler = compiler_of(source);
  const bool for_c = !is_cxx(source);
  const Words input{"-x", source.language, file.starts_with('-') ? "./" + file : file};
  const Words flags =
      flags_for(for_c, source.flags + without_linker_inputs(origin_.compiler_flags));
  if (is_assembly(source.language)) {
    return compiler.command + input + flags + Words{"-fPIC", "-c"} +
           core::words(compiler.is_clang() ? "-Qunused-arguments" : "");
  }
  const Words last = core::words(origin_.is_unoptimised ? ROUSE_UNOPTIMISED_FLAGS : "");
  return compiler.command + Words{for_c ? usual_c : usual_cxx} + input + Compiler::prelude() +
         compiler.flags_around(flags + last, for_c) +
         Words{"-I" + installed("include").string(), "-c"};
}

Words Tools::link_command(const Words& start, const Words& end) const {
  const Compiler& compiler = cxx_.command.empty() ? c_ : cxx_;
  return compiler.command + start + flags_for(cxx_.command.empty(), origin_.compiler_flags) + end +
         core::words(ROUSE_LINK_FLAGS) + run_paths(origin_) +
         core::words(compiler.is_clang() ? "-Qunused-arguments" : "");
}

Inputs Tools::compile(const Source& source, const fs::path& object, const Mirror* mirror) const {
  Source copy = source;
  if (mirror != nullptr) {
    copy.name = mirror->file_for(source.name);
    copy.flags = mirror->flags_for(source.name) + source.flags;
  }
  const fs::path folder = source.folder;
  const std::string list = object.string() + ".d";
  Words whole = compile_command(copy) + Words{"-o", object, "-MD", "-MP", "-MF", list};
  const std::string phase = "compiling " + source.name;
  Finished finished = run_program(whole, folder, phase);
  const auto is_standard = [](const std::string& flag) { return flag.starts_with("-std="); };
  if (!finished.succeeded && !is_assembly(source.language) &&
      std::ranges::count_if(whole, is_standard) == 1) {
    std::string& standard = *std::ranges::find_if(whole, is_standard);
    standard = standard == usual_c ? "-std=gnu2x" : "-std=gnu++2b";
    if (const Finished newer = run_program(whole, folder, phase); newer.succeeded) finished = newer;
  }
  if (!finished.succeeded) throw core::Error(source.name + " does not compile\n" + finished.output);
  std::fputs(finished.output.c_str(), stderr);
  if (!is_assembly(source.language) && has_openmp(whole) && !is_optimised(origin_))
    compile_simd_loops(whole, source, object);

  Inputs inputs{{folder / copy.name, marking_script()}};
  inputs.add_dependency_list(list, folder);
  if (mirror != nullptr) inputs.read = mirror->originals_of(inputs.read);
  Source empty = source;
  empty.name = "/dev/null";
  if (is_assembly(source.language)) empty.language = "assembler-with-cpp";
  const Words listing{"-E", "-Wp,-v", "-w", "-o", object.string() + ".i"};
  inputs.add_header_search(run_program(compile_command(empty) + listing, folder, phase).output,
                           folder);
  inputs.add_named_by(source.flags + origin_.compiler_flags, folder);
  return inputs;
}

Inputs Tools::link(const Words& objects, const std::string& spare, const fs::path& module) const {
  const std::string list = module.string() + ".d";
  const Words start = objects + Words{"-o", module, "-Xlinker", "--dependency-file=" + list} +
                      core::words(spare.empty() ? "" : "-Wl,--start-group");
  const Words end = spare.empty() ? Words{} : Words{spare, "-Wl,--end-group"};
  // An archive that was not compiled with -fPIC fits only into an executable.
  const Words as_executable{"-rdynamic", "-Wl,--unresolved-symbols=ignore-all"};
  std::string first_output;
  for (const Words& kind :
       {Words{"-shared"}, Words{"-pie"} + as_executable, Words{"-no-pie"} + as_executable}) {
    const Finished finished =
        run_program(link_command(kind + start, end), origin_.directory, "linking");
    if (first_output.empty()) first_output = finished.output;
    if (!finished.succeeded) continue;
    std::fputs(finished.output.c_str(), stderr);
    const fs::path folder = origin_.directory;
    Inputs inputs;
    inputs.add_dependency_list(list, folder);
    for (const std::string& own : objects + Words{spare}) inputs.read.erase(own);
    inputs.add_named_by(origin_.compiler_flags, folder);
    inputs.add_library_search(origin_.compiler_flags, folder);
    return inputs;
  }
  throw core::Error("the sources do not link\n" + first_output);
}

}  // namespace rouse::toolchain
