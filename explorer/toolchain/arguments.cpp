#include "explorer/toolchain/arguments.hpp"

#include <algorithm>
#include <utility>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/compiler.hpp"

namespace rouse::toolchain {
namespace {

/// A shell lets a backslash escape only some characters within quotes, and a response file all.
Words split_words(const std::string& text, bool is_shell) {
  Words words;
  std::optional<std::string> word;
  char quote = '\0';
  const auto is_among = [](char letter, std::string_view letters) {
    return letters.find(letter) != std::string_view::npos;
  };
  for (std::size_t at = 0; at <= text.size(); ++at) {
    const char letter = text[at];
    if (at == text.size() || (quote == '\0' && is_among(letter, " \t\r\n"))) {
      if (word) words.push_back(*std::exchange(word, std::nullopt));
      continue;
    }
    if (!word) word.emplace();
    const bool escapes =
        letter == '\\' && at + 1 < text.size() &&
        (!is_shell || quote == '\0' || (quote == '"' && is_among(text[at + 1], "\"\\$`")));
    if (quote == '\0' ? letter == '"' || letter == '\'' : letter == quote) {
      quote = quote == '\0' ? letter : '\0';
    } else {
      *word += escapes ? text[++at] : letter;
    }
  }
  return words;
}

void expand_into(Words& expanded, const Words& words, const fs::path& folder,
                 const Words& open_files) {
  for (const std::string& word : words) {
    if (!word.starts_with('@')) {
      expanded.push_back(word);
      continue;
    }
    if (std::ranges::count(open_files, word) > 0)
      throw core::Error("the response file " + word.substr(1) + " names itself");
    expand_into(expanded, split_words(read_text_file(folder / word.substr(1)), false), folder,
                open_files + Words{word});
  }
}

bool is_listed(const std::string& word, std::string_view list) {
  return (" " + std::string(list) + " ").find(" " + word + " ") != std::string::npos;
}

bool takes_next_word(const std::string& option) {
  return is_listed(
      option,
      "-o -x -A -B -D -F -I -L -T -U -e -l -u -z -MF -MJ -MQ -MT -Xassembler -Xclang -Xlinker "
      "-Xpreprocessor -aux-info -cxx-isystem -dumpbase -dumpbase-ext -dumpdir -gcc-toolchain "
      "-idirafter -imacros -imultilib -include -include-pch -iprefix -iquote -isysroot -isystem "
      "-isystem-after -ivfsoverlay -iwithprefix -iwithprefixbefore -iwithsysroot -mllvm "
      "-resource-dir -rpath -specs -target -wrapper --config --define-macro --imacros --include "
      "--include-directory --language --library-directory --output --param "
      "--serialize-diagnostics --specs --std --sysroot --undefine-macro");
}

Argument::Role role_of_option(const std::string& option) {
  using Role = Argument::Role;
  if (starts_with_any(option, {"-o", "--output"})) return Role::output;
  if (starts_with_any(option, {"-x", "--language"})) return Role::language;
  if (is_listed(option, "-c -S -E -M -MM -fsyntax-only --compile --precompile")) return Role::stage;
  return starts_with_any(option, {"-M", "-Wp,-M"}) ? Role::dependencies : Role::other;
}

bool strips(const std::string& linker_option) {
  return is_listed(linker_option, "-s -S -x --strip-all --strip-debug --discard-all");
}

constexpr const char* needs_symbols = "reports need symbols and debug information";

std::optional<Replacement> replacement_for_linker(const std::string& option) {
  std::string list = option;
  core::replace_all(list, ",", "\n");
  Words parts = core::lines_of(list);
  if (std::erase_if(parts, strips) == 0) return std::nullopt;
  return Replacement{parts.size() > 1 ? Words{core::join(parts, ",")} : Words{}, needs_symbols};
}

}  // namespace

bool starts_with_any(std::string_view word, std::initializer_list<std::string_view> starts) {
  return std::ranges::any_of(starts,
                             [&](std::string_view start) { return word.starts_with(start); });
}

Words split_command(const std::string& command) { return split_words(command, true); }

Words expand_response_files(const Words& words, const fs::path& folder) {
  Words expanded;
  expand_into(expanded, words, folder, {});
  return expanded;
}

std::vector<Argument> parse_arguments(const Words& words, bool is_cxx_driver) {
  std::vector<Argument> arguments;
  std::string language = "none";
  for (std::size_t at = 0; at < words.size(); ++at) {
    const std::string& word = words[at];
    if (word == "-" || !word.starts_with('-')) {
      const std::string named = language_by_name(word);
      const bool is_raised = is_cxx_driver && named == "c";
      arguments.push_back({Argument::Role::input,
                           {word},
                           language != "none" ? language
                           : is_raised        ? "c++"
                                              : named});
      continue;
    }
    Argument& option = arguments.emplace_back(Argument{role_of_option(word), {word}});
    if (takes_next_word(word) && at + 1 < words.size()) option.words.push_back(words[++at]);
    if (option.role == Argument::Role::language) {
      const std::size_t start = word.starts_with("-x") ? 2 : word.find('=') + 1;
      language = option.words.size() > 1 ? option.words[1] : word.substr(start);
    }
  }
  return arguments;
}

std::string language_by_name(const std::string& file) {
  const std::string ending = fs::path(file).extension();
  for (const auto& [language, endings] : {std::pair{"c", ".c"},
                                          {"assembler", ".s"},
                                          {"assembler-with-cpp", ".S .sx"},
                                          {"cpp-output", ".i"},
                                          {"c++-cpp-output", ".ii"},
                                          {"c-header", ".h"},
                                          {"c++-header", ".H .hh .hp .hpp .hxx .h++ .tcc"}}) {
    if (is_listed(ending, endings)) return language;
  }
  return is_listed(core::in_lower_case(ending), ".c .cc .cp .cpp .cxx .c++") ? "c++" : "";
}

bool is_assembly(const std::string& language) { return language.starts_with("assembler"); }

bool is_compiler_name(const std::string& name) {
  std::string stem = name.substr(0, name.find_last_not_of("0123456789.") + 1);
  if (stem.ends_with('-')) stem.pop_back();
  return is_listed(stem.substr(stem.rfind('-') + 1), "cc c++ gcc g++ clang clang++");
}

std::size_t place_of_compiler(const Words& command) {
  for (std::size_t at = 0; at < command.size() && !command[at].starts_with('-'); ++at) {
    if (is_compiler_name(fs::path(command[at]).filename())) return at;
  }
  return 0;
}

bool is_cxx_driver(const std::string& compiler) {
  return fs::path(compiler).filename().string().find("++") != std::string::npos;
}

std::optional<Replacement> replacement_of(const Argument& argument) {
  if (argument.role != Argument::Role::other) return std::nullopt;
  const std::string& option = argument.words.front();
  if (option == overflow_flag) return std::nullopt;
  if (starts_with_any(option,
                      {"-fsanitize", "-fno-sanitize", "-shared-libasan", "-shared-libsan"}) ||
      is_listed(option, "-lasan -llsan -ltsan -lubsan"))
    return Replacement{{}, "rouse takes the place of the sanitizers"};
  if (starts_with_any(option, {"-flto", "-ffat-lto-objects", "-fuse-linker-plugin",
                               "-fwhole-program-vtables", "-fvirtual-function-elimination"}))
    return Replacement{{}, "link-time optimisation would undo rouse's flags"};
  if (starts_with_any(option, {"-static", "--static"}))
    return Replacement{{}, "rouse takes over the C and C++ libraries as it loads them"};
  if (starts_with_any(option, {"-fprofile", "-fcoverage", "-ftest-coverage"}) ||
      is_listed(option, "--coverage -coverage -p -pg"))
    return Replacement{{}, "the counters of profiling would race"};
  if (option == "-s" || (option == "-Xlinker" && strips(argument.words.back())))
    return Replacement{{}, needs_symbols};
  if (option.starts_with("-Wl,")) return replacement_for_linker(option);

  // rouse's flags are known to keep -O2 from inventing accesses, and -O0 invents none.
  if (option == "-Ofast") return Replacement{{"-O2", "-ffast-math"}};
  if (option.starts_with("-O") && option != "-O0") return Replacement{{"-O2"}};
  // The debug information must be whole, lie in the file itself, and name the real sources.
  if (constexpr std::string_view both = "-ffile-prefix-map="; option.starts_with(both))
    return Replacement{{"-fmacro-prefix-map=" + option.substr(both.size())}};
  if (starts_with_any(option, {"-g", "-fdebug-", "-ffile-compilation-dir", "-save-temps"}) &&
      option != "-gcc-toolchain")
    return Replacement{};
  return std::nullopt;
}

}  // namespace rouse::toolchain
