#include "explorer/toolchain/wrappers/wrapper_scripts.hpp"

#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/compile_cache.hpp"
#include "explorer/toolchain/tools.hpp"
#include "explorer/toolchain/wrappers/wrapper.hpp"

namespace rouse::toolchain {
namespace {

constexpr std::string_view wrappers_mark = "/rouse-wrappers/";

Words folders_on_path() {
  std::string list = environment("PATH");
  core::replace_all(list, ":", "\n");
  return core::lines_of(list);
}

bool can_execute(const fs::path& file) {
  std::error_code absent;
  return fs::is_regular_file(file, absent) && access(file.c_str(), X_OK) == 0;
}

/// Makefiles and configure scripts paste CC into commands with no quotes around it.
bool needs_no_quotes(const std::string& path) {
  return path.find_first_of(" \t\n:;&|<>()$`'\"\\#*?[") == std::string::npos;
}

fs::path root_of_wrappers() {
  std::vector<fs::path> candidates;
  for (const auto& [variable, below] :
       {std::pair{"XDG_STATE_HOME", ""}, {"HOME", ".local/state"}}) {
    if (const std::string base = environment(variable); base.starts_with('/'))
      candidates.push_back(fs::path(base) / below);
  }
  candidates.emplace_back("/var/tmp/rouse-" + std::to_string(geteuid()));
  for (const fs::path& base : candidates) {
    const bool is_shared_place = &base == &candidates.back();
    fs::path root = base / "rouse-wrappers";
    if (needs_no_quotes(root) && (!is_shared_place || make_private(base)) && make_private(root))
      return root;
  }
  throw core::Error("cannot create a private folder for the compiler wrappers in " +
                    candidates.front().string() + "; set XDG_STATE_HOME to a folder of your own");
}

/// A cross compiler is left alone.
bool compiles_for_this_machine(const std::string& name) {
  const std::size_t first_dash = name.find('-');
  return is_compiler_name(name) &&
         (is_compiler_name(name.substr(0, first_dash)) || is_own_triplet(name));
}

class WrapperScripts {
 public:
  /// Returns the path of the wrapper, which repeats the compiler's below the root.
  [[nodiscard]] fs::path write(const fs::path& compiler) const {
    const fs::path real = fs::absolute(compiler).lexically_normal();
    const fs::path folder = real.parent_path();
    fs::path script =
        root_ / (needs_no_quotes(folder) ? folder.relative_path() : fs::path(digest(folder))) /
        real.filename();
    // ccache knows a compiler by its file, so that changes with whatever decides the output.
    const std::string text = "#!/bin/sh\n# Written by rouse build. " +
                             digest(stamp_of(rouse_) + stamp_of(real)) + "\nexec " +
                             core::quoted_for_shell(rouse_) + " " + wrapper_option + " " +
                             core::quoted_for_shell(real) + " \"$@\"\n";
    if (can_execute(script) && read_file(script) == text) return script;
    fs::create_directories(script.parent_path());
    // Another build may be running it, so it is replaced in one step.
    const fs::path draft = script.string() + "." + std::to_string(getpid());
    write_file(draft, text);
    fs::permissions(draft, fs::perms::owner_all);
    fs::rename(draft, script);
    return script;
  }

  /// A value of CC or CXX, with a wrapper in the place of its compiler.
  [[nodiscard]] std::string wrapped(const std::string& value) const {
    Words command = can_execute(value) ? Words{value} : core::words(value);
    if (command.empty() || names_a_wrapper(value)) return value;
    std::string& compiler = command[place_of_compiler(command)];
    const std::string name = fs::path(compiler).filename();
    if (is_compiler_name(name) && !compiles_for_this_machine(name)) return value;
    for (const std::string& folder : name == compiler ? folders_on_path() : Words{"."}) {
      if (!can_execute(fs::path(folder) / compiler)) continue;
      compiler = write(fs::path(folder) / compiler);
      return core::join(command, " ");
    }
    return value;
  }

  /// Returns the folders that hold them, in the order of the PATH.
  [[nodiscard]] Words write_for_path() const {
    Words folders;
    for (const std::string& folder : folders_on_path()) {
      std::error_code unreadable;
      for (const fs::directory_entry& entry : fs::directory_iterator(folder, unreadable)) {
        if (!compiles_for_this_machine(entry.path().filename()) || !can_execute(entry)) continue;
        const std::string place = write(entry).parent_path();
        if (std::ranges::count(folders, place) == 0) folders.push_back(place);
      }
    }
    return folders;
  }

 private:
  static std::string stamp_of(const fs::path& file) {
    return std::to_string(fs::last_write_time(file).time_since_epoch().count());
  }

  fs::path rouse_ = fs::read_symlink("/proc/self/exe");
  /// Each copy of rouse has a folder of its own.
  fs::path root_ = root_of_wrappers() / digest(rouse_).substr(0, 8);
};

bool sets_a_compiler(const std::string& word) {
  const std::string name = word.substr(word.starts_with("-D") ? 2 : 0);
  return word.find('=') != std::string::npos &&
         starts_with_any(name, {"CC=", "CXX=", "CMAKE_C_COMPILER=", "CMAKE_C_COMPILER:",
                                "CMAKE_CXX_COMPILER=", "CMAKE_CXX_COMPILER:"});
}

}  // namespace

Words put_wrappers_in_place(Words command) {
  remove_wrappers_from_path();
  const WrapperScripts scripts;
  for (std::string& word : command) {
    const std::size_t value = word.find('=') + 1;
    if (sets_a_compiler(word)) word = word.substr(0, value) + scripts.wrapped(word.substr(value));
  }
  if (is_compiler_name(fs::path(command.front()).filename()))
    command.front() = scripts.wrapped(command.front());
  // Meson and Autotools record a bare name unless they are given a path.
  for (const auto& [variable, usual] : {std::pair{"CC", "cc"}, {"CXX", "c++"}}) {
    const std::string given = environment(variable);
    const std::string value = scripts.wrapped(given.empty() ? usual : given);
    if (names_a_wrapper(value)) setenv(variable, value.c_str(), 1);
  }
  const Words folders = scripts.write_for_path();
  if (folders.empty() && !names_a_wrapper(environment("CC") + environment("CXX")))
    throw core::Error("there is no cc, gcc or clang on the PATH; install a compiler or set CC");
  setenv("PATH", core::join(folders + Words{environment("PATH")}, ":").c_str(), 1);
  return command;
}

void remove_wrappers_from_path() {
  Words folders = folders_on_path();
  if (std::erase_if(folders, names_a_wrapper) > 0)
    setenv("PATH", core::join(folders, ":").c_str(), 1);
}

bool names_a_wrapper(std::string_view text) {
  return text.find(wrappers_mark) != std::string_view::npos;
}

bool is_own_triplet(const std::string& triplet) {
  utsname machine{};
  uname(&machine);
  return triplet.starts_with(std::string(machine.machine) + "-") &&
         triplet.find("-linux") != std::string::npos &&
         triplet.find("-musl") == std::string::npos && triplet.find("x32") == std::string::npos &&
         triplet.find("-android") == std::string::npos;
}

}  // namespace rouse::toolchain
