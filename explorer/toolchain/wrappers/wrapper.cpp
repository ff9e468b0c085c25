#include "explorer/toolchain/wrappers/wrapper.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/subprocess.hpp"
#include "explorer/toolchain/tools.hpp"
#include "explorer/toolchain/wrappers/journal.hpp"
#include "explorer/toolchain/wrappers/wrapper_scripts.hpp"

namespace rouse::toolchain {
namespace {

/// A file in memory, which children can open too.
class MemoryFile {
 public:
  MemoryFile() : descriptor_(memfd_create("rouse", 0)) {
    if (descriptor_ < 0) core::throw_system_error("cannot create a file in memory");
  }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() { close(descriptor_); }

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] std::string path() const { return "/dev/fd/" + std::to_string(descriptor_); }

 private:
  int descriptor_;
};

/// A build that uses a response file may have more arguments than a command line holds.
int run_compiler(const std::string& compiler, const Words& words, int errors = STDERR_FILENO) {
  constexpr std::size_t long_line = 100'000;
  std::string text;
  for (std::string word : words) {
    core::replace_all(word, "\\", "\\\\");
    core::replace_all(word, "\"", "\\\"");
    text += "\"" + word + "\"\n";
  }
  if (text.size() < long_line) return run_attached(Words{compiler} + words, errors);
  const MemoryFile file;
  if (write(file.descriptor(), text.data(), text.size()) != std::ssize(text))
    core::throw_system_error("cannot write a response file");
  return run_attached({compiler, "@" + file.path()}, errors);
}

class WrappedCommand {
 public:
  WrappedCommand(const std::string& compiler, const Words& words)
      : compiler_(compiler),
        given_(expand_response_files(words, ".")),
        arguments_(parse_arguments(given_, is_cxx_driver(compiler))) {
    for (const Argument& argument : arguments_) {
      if (argument.role == Role::input) inputs_.push_back(&argument);
      if (argument.role == Role::input && !argument.language.empty() &&
          !is_assembly(argument.language))
        sources_.push_back(&argument);
    }
  }

  [[nodiscard]] int run() const {
    if (inputs_.empty() || is_for_another_machine()) return run_compiler(compiler_, given_);
    if (!only_preprocesses()) append_to_journal(journal_entries());
    const Words words = instrumented();
    const bool can_repeat = !sources_.empty() && !has({"-"}) && !only_preprocesses();
    return can_repeat ? run_with_second_tries(words) : run_compiler(compiler_, words);
  }

 private:
  using Role = Argument::Role;

  /// What the plain compiler accepts should also build here. What it refuses must fail, since
  /// configure scripts learn from that.
  [[nodiscard]] int run_with_second_tries(const Words& words) const {
    const MemoryFile messages;
    const bool has_colours = isatty(STDERR_FILENO) != 0 && environment("TERM") != "dumb";
    const int status =
        run_compiler(compiler_, core::words(has_colours ? "-fdiagnostics-color" : "") + words,
                     messages.descriptor());
    if (status == 1 && is_accepted(given_)) {
      if (is_accepted(words + Words{"-w"})) {
        // rouse's flags bring warnings of their own.
        if (has_start({"-Werror", "-pedantic-errors"}))
          return run_compiler(compiler_, words + Words{"-w"});
      } else {
        dprintf(messages.descriptor(), "%s",
                "rouse: this compiles without rouse's flags, which turn on assertions\n");
      }
    }
    std::fputs(read_file(messages.path()).c_str(), stderr);
    return status;
  }

  [[nodiscard]] bool is_accepted(const Words& words) const {
    const MemoryFile unwanted;
    // clang would otherwise warn of the options that are for the linker.
    const Words only_parse{"-fsyntax-only", "-Wno-unused-command-line-argument"};
    return run_compiler(compiler_, words + only_parse, unwanted.descriptor()) == 0;
  }

  [[nodiscard]] bool has(std::initializer_list<std::string_view> options) const {
    return std::ranges::any_of(arguments_, [&](const Argument& argument) {
      return std::ranges::count(options, argument.words.front()) > 0;
    });
  }
  [[nodiscard]] bool has_start(std::initializer_list<std::string_view> starts) const {
    return std::ranges::any_of(arguments_, [&](const Argument& argument) {
      return starts_with_any(argument.words.front(), starts);
    });
  }

  [[nodiscard]] bool is_for_another_machine() const {
    return has({"-m16", "-m32", "-mx32"}) ||
           std::ranges::any_of(arguments_, [](const Argument& argument) {
             const std::string& value = argument.words.back();
             return starts_with_any(argument.words.front(), {"-target", "--target="}) &&
                    !is_own_triplet(value.substr(value.find('=') + 1));
           });
  }

  [[nodiscard]] bool only_preprocesses() const { return has({"-E", "-M", "-MM"}); }

  [[nodiscard]] bool only_precompiles() const {
    return std::ranges::all_of(
        inputs_, [](const Argument* input) { return input->language.ends_with("-header"); });
  }

  [[nodiscard]] bool runs_linker() const {
    return std::ranges::count(arguments_, Role::stage, &Argument::role) == 0 && !only_precompiles();
  }

  [[nodiscard]] bool has_cxx() const {
    return std::ranges::any_of(
        sources_, [](const Argument* source) { return source->language.starts_with("c++"); });
  }

  /// Such a header must come first, and has been compiled with rouse's in it.
  [[nodiscard]] bool uses_precompiled_header() const {
    Words folders{"."};
    for (const Argument& argument : arguments_) {
      const std::string option = core::join(argument.words, "");
      if (option.starts_with("-I")) folders.push_back(option.substr(2));
    }
    const auto is_precompiled = [&](const Argument& argument) {
      return argument.words.front() == "-include" &&
             std::ranges::any_of(folders, [&](const fs::path& folder) {
               return access((folder / (argument.words.back() + ".gch")).c_str(), F_OK) == 0;
             });
    };
    return !only_precompiles() && std::ranges::any_of(arguments_, is_precompiled);
  }

  [[nodiscard]] Words instrumented() const {
    Words words;
    for (const Argument& argument : arguments_) {
      const std::optional<Replacement> replacement = replacement_of(argument);
      words = std::move(words) + (replacement ? replacement->words : argument.words);
    }
    if (!sources_.empty()) words = with_rouses_flags(words);
    // It has no soname, so the program records its path, and needs no run path that a build's
    // install step might rewrite.
    if (runs_linker() && !has({"-r", "-Wl,-r"}))
      words = std::move(words) + Words{"-Xlinker", installed("lib/rouse/rouse-native.so")};
    return words;
  }

  [[nodiscard]] Words with_rouses_flags(const Words& project_flags) const {
    const Compiler compiler = Compiler::named({compiler_}, ".");
    Words words = compiler.flags_around(project_flags, !has_cxx());
    // Builds also preprocess files that are not C, such as linker scripts. Those get no code of
    // rouse's, and need no instrumentation that their tests could see.
    if (only_preprocesses()) return words + Words{"-fno-sanitize=all"};
    words = uses_precompiled_header() ? words + Compiler::prelude() : Compiler::prelude() + words;
    if (!runs_linker()) return words;
    // The driver would link the sanitizer's runtime. gcc has no option against that, but hands the
    // preprocessor's flags to the compiler without reading them.
    if (compiler.is_clang()) return words + Words{"-fno-sanitize-link-runtime"};
    for (std::string& word : words) {
      if (word.starts_with("-fsanitize=")) word.insert(0, "-Wp,");
    }
    return words;
  }

  [[nodiscard]] std::string output_of(const Argument& input) const {
    fs::path output = runs_linker() ? "a.out" : fs::path(input.words.front()).stem() += ".o";
    for (const Argument& argument : arguments_) {
      if (argument.role != Role::output) continue;
      const std::string& word = argument.words.back();
      output = argument.words.size() > 1
                   ? word
                   : word.substr(word.starts_with("-o") ? 2 : word.find('=') + 1);
    }
    return (fs::current_path() / output).lexically_normal();
  }

  /// The files that an argument gives the linker. Only the project's own -L folders are searched.
  [[nodiscard]] Words linker_inputs_of(const Argument& argument) const {
    if (argument.role == Role::input && argument.language.empty()) return argument.words;
    for (const std::string& file : library_candidates(argument, arguments_)) {
      if (access(file.c_str(), F_OK) == 0) return {file};
    }
    return {};
  }

  [[nodiscard]] std::vector<JournalEntry> journal_entries() const {
    using Kind = JournalEntry::Kind;
    std::vector<JournalEntry> entries;
    entries.reserve(arguments_.size());
    for (const Argument* source : sources_)
      entries.push_back({Kind::compiled, output_of(*source), compiler_, has_cxx() ? "c++" : "c"});
    const std::string output = output_of(*inputs_.front());
    for (const Argument& argument : arguments_) {
      if (const auto replaced = replacement_of(argument); replaced && !replaced->reason.empty())
        entries.push_back(
            {Kind::left_out, output, core::join(argument.words, " "), replaced->reason});
      for (const std::string& file : runs_linker() ? linker_inputs_of(argument) : Words{})
        entries.push_back({Kind::linker_input, output, fs::current_path() / file});
    }
    if (runs_linker() && !has({"-r", "-Wl,-r"}))
      entries.push_back({has({"-shared"}) ? Kind::linked_library : Kind::linked_program, output});
    return entries;
  }

  std::string compiler_;
  Words given_;
  std::vector<Argument> arguments_;
  std::vector<const Argument*> inputs_;
  /// The inputs that can be instrumented.
  std::vector<const Argument*> sources_;
};

}  // namespace

int run_wrapped(const std::string& compiler, const Words& words) {
  // The real one may be ccache or a script, which looks for a compiler in its turn.
  remove_wrappers_from_path();
  return WrappedCommand(compiler, words).run();
}

}  // namespace rouse::toolchain
