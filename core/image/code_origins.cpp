#include "core/image/code_origins.hpp"

#include <dwarf.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <unordered_map>

#include "core/base/text.hpp"
#include "core/image/debug_file.hpp"
#include "core/image/elf_copy.hpp"
#include "core/image/source_files.hpp"
#include "core/platform/code_references.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/imports.hpp"

namespace rouse::core {
namespace {

/// Most projects spell the attribute as a macro.
bool names_an_excuse(const std::string& text) {
  const std::string lower = in_lower_case(text);
  return std::ranges::any_of(
      std::array{"no_sanitize", "disable_sanitizer", "no_tsan"},
      [&](const char* part) { return lower.find(part) != std::string::npos; });
}

struct SourceTraits {
  std::string path;
  bool has_assembly = false;
  bool has_excuses = false;
};

const SourceTraits& traits_of_source(Dwarf_Die* unit, const char* name) {
  static std::unordered_map<const char*, SourceTraits> known;
  const auto [entry, is_new] = known.try_emplace(name);
  SourceTraits& traits = entry->second;
  if (!is_new || name == nullptr || cxx_library::is_standard_path(name)) return traits;
  Dwarf_Attribute attribute;
  const char* folder = dwarf_formstring(dwarf_attr(unit, DW_AT_comp_dir, &attribute));
  traits.path = std::filesystem::path(folder != nullptr ? folder : "") / name;
  const std::string text = source_text(traits.path);
  traits.has_excuses = names_an_excuse(text);
  if (text.find("asm") == std::string::npos) return traits;
  const Tokens& tokens = source_tokens(traits.path);
  for (std::size_t at = 0; at < tokens.size(); ++at)
    traits.has_assembly |= tokens[at].is_one_of({"asm", "__asm", "__asm__"});
  return traits;
}

/// Whether the declaration that names a function on this line has the attribute.
bool is_excused(const Tokens& tokens, int line) {
  std::size_t at = 0;
  while (at < tokens.size() && tokens[at].line < line) ++at;
  while (at > 0 && !tokens[at - 1].is_one_of({";", "{", "}"})) --at;
  for (; at < tokens.size() && tokens[at].text != "{"; ++at) {
    const std::size_t close = tokens.partner(at + 1);
    bool is_for_threads = tokens[at + 1].text != "(" && !tokens[at].text.ends_with("address") &&
                          !tokens[at].text.ends_with("ADDRESS");
    for (std::size_t word = at + 2; word < close; ++word)
      is_for_threads |= tokens[word].text.find("thread") != std::string::npos;
    if (names_an_excuse(tokens[at].text) && is_for_threads) return true;
  }
  return false;
}

/// The start and name of each symbol, by the address of its end.
using SymbolTable = std::map<Address, std::pair<Address, std::string>>;

const SymbolTable& symbols_of(const Image& image, int type) {
  static std::map<std::pair<Address, int>, SymbolTable> by_image;
  const auto [entry, is_new] = by_image.try_emplace({image.extent.begin, type});
  SymbolTable& symbols = entry->second;
  if (!is_new) return symbols;
  const ElfCopy copy(image.path);
  for (const char* table : {".dynsym", ".symtab"}) {
    copy.for_each_symbol(table, [&](const Elf64_Sym& symbol, std::string_view name) {
      const Address begin = image.bias + symbol.st_value;
      if (ELF64_ST_TYPE(symbol.st_info) == type && symbol.st_size > 0)
        symbols.try_emplace(begin + symbol.st_size, begin, name);
    });
  }
  return symbols;
}

}  // namespace

bool is_instrumented_at(const Image& image, Address code) {
  const std::string_view flags = DebugFile::of(image).producer_at(code);
  const std::size_t on = flags.rfind("-fsanitize=thread");
  return on != std::string_view::npos && flags.find("-fno-sanitize=thread", on) == flags.npos &&
         flags.find("-fno-sanitize=all", on) == flags.npos;
}

translator::Intent intent_at(const Image& image, Address code) {
  using translator::Intent;
  DebugFile& file = DebugFile::of(image);
  Dwarf_Die* unit = file.unit_at(code);
  Dwarf_Line* row = unit != nullptr ? dwarf_getsrc_die(unit, code - image.bias) : nullptr;
  if (row == nullptr) return Intent::plain;
  const SourceTraits& traits = traits_of_source(unit, dwarf_linesrc(row, nullptr, nullptr));
  if (const Dwarf_Die* found = traits.has_excuses ? file.function_at(code) : nullptr) {
    Dwarf_Die function = *found;
    if (int line = 0;
        dwarf_decl_line(&function, &line) == 0 && is_excused(source_tokens(traits.path), line))
      return Intent::excused;
  }
  return traits.has_assembly ? Intent::assembly : Intent::plain;
}

std::string symbol_at(const Image& image, Address code) {
  const SymbolTable& functions = symbols_of(image, STT_FUNC);
  const auto found = functions.upper_bound(code);
  return found != functions.end() && found->second.first <= code ? demangled(found->second.second)
                                                                 : "";
}

Range function_around(const Image& image, Address code) {
  const SymbolTable& functions = symbols_of(image, STT_FUNC);
  const auto found = functions.upper_bound(code);
  if (found == functions.end() || found->second.first > code) return {};
  return {found->second.first, found->first};
}

std::string import_called_at(const Image& image, Address code) {
  for (const CodeReference& call : references_in(function_around(image, code), image.code)) {
    if (call.code != code || call.slot == 0) continue;
    const std::string name(names_of_slots(image)[call.slot]);
    return name.starts_with("__tsan_") || name.starts_with("rouse_") ? "" : demangled(name);
  }
  return "";
}

VariableSymbol variable_at(const Image& image, Address address) {
  const SymbolTable& variables = symbols_of(image, STT_OBJECT);
  const auto found = variables.upper_bound(address);
  if (found == variables.end() || found->second.first > address) return {};
  return {demangled(found->second.second), {found->second.first, found->first}};
}

std::vector<Range> extents_of_functions(const Image& image) {
  std::vector<Range> extents;
  for (const auto& [end, function] : symbols_of(image, STT_FUNC))
    extents.push_back({function.first, end});
  return extents;
}

Range code_of_function(const Image& image, std::string_view name) {
  for (const auto& [end, function] : symbols_of(image, STT_FUNC)) {
    if (function.second == name) return {function.first, end};
  }
  return {};
}

std::map<Address, std::string> functions_starting(const Image& image,
                                                  std::initializer_list<std::string_view> starts) {
  std::map<Address, std::string> found;
  for (const auto& [end, function] : symbols_of(image, STT_FUNC)) {
    for (const std::string_view start : starts) {
      if (function.second.starts_with(start)) found.insert(function);
    }
  }
  return found;
}

}  // namespace rouse::core
