#include "core/image/code_origins.hpp"

#include <dwarf.h>

#include <algorithm>
#include <cstring>
#include <map>

#include "core/base/text.hpp"
#include "core/image/debug_file.hpp"
#include "core/image/elf_copy.hpp"
#include "core/platform/code_references.hpp"
#include "core/platform/imports.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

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

bool is_unoptimised_at(const Image& image, Address code) {
  const std::string_view flags = DebugFile::of(image).producer_at(code);
  const std::size_t level = flags.rfind(" -O");
  return level != std::string_view::npos && flags.substr(level).starts_with(" -O0");
}

bool has_simd_marks(const Image& image) {
  return processor::has_translator &&
         std::ranges::any_of(names_of_slots(image), [](const auto& slot) {
           return slot.second.starts_with("rouse_simd_");
         });
}

bool may_hide_simd_loops(const Image& image) {
  const auto has_openmp = [](Dwarf_Die unit) {
    Dwarf_Attribute attribute;
    const char* flags = dwarf_formstring(dwarf_attr(&unit, DW_AT_producer, &attribute));
    return flags != nullptr && std::strstr(flags, " -fopenmp") != nullptr;
  };
  return std::ranges::any_of(DebugFile::of(image).units(), has_openmp) && !has_simd_marks(image);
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

std::pair<Range, bool> extent_of_global(const Image& image, Address address) {
  static std::map<Address, std::vector<Range>> usual_sections;
  const auto [sections, is_new] = usual_sections.try_emplace(image.extent.begin);
  if (is_new) {
    const processor::KeptStatus kept;
    const ElfCopy copy(image.path);
    for (const char* name : {".data", ".bss", ".rodata", ".data.rel.ro"}) {
      const std::span<const char> bytes = copy.loaded<char>(image, name);
      sections->second.push_back(
          {address_of(bytes.data()), address_of(bytes.data()) + bytes.size()});
    }
    symbols_of(image, STT_OBJECT);
  }
  const SymbolTable& variables = symbols_of(image, STT_OBJECT);
  const auto next = variables.upper_bound(address);
  if (next != variables.end() && next->second.first <= address) {
    return {{next->second.first, next->first},
            std::ranges::any_of(sections->second,
                                [&](const Range& section) { return section.contains(address); })};
  }
  return {{next != variables.begin() ? std::prev(next)->first : image.extent.begin,
           next != variables.end() ? next->second.first : image.extent.end},
          false};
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
