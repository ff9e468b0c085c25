#include "core/image/qualified_names.hpp"

#include <dwarf.h>

#include <optional>
#include <unordered_map>

namespace rouse::core {
namespace {

/// An inlined copy refers to its function, and a definition to the declaration in its class.
Dwarf_Die declaration_of(Dwarf_Die die) {
  constexpr int longest_chain = 8;
  for (int i = 0; i < longest_chain; ++i) {
    Dwarf_Attribute attribute;
    Dwarf_Attribute* link = dwarf_attr(&die, DW_AT_abstract_origin, &attribute);
    if (link == nullptr) link = dwarf_attr(&die, DW_AT_specification, &attribute);
    Dwarf_Die target;
    if (dwarf_formref_die(link, &target) == nullptr) break;
    die = target;
  }
  return die;
}

/// An entry does not know its parent. But entries lie in the order of a depth-first walk, so the
/// way to one leads through the last child that does not come after it.
std::optional<Dwarf_Die> parent_of(Dwarf_Die die) {
  Dwarf_Die scope;
  if (dwarf_diecu(&die, &scope, nullptr, nullptr) == nullptr) return std::nullopt;
  const Dwarf_Off offset = dwarf_dieoffset(&die);
  for (Dwarf_Die child; dwarf_child(&scope, &child) == 0; scope = child) {
    for (Dwarf_Die next; dwarf_siblingof(&child, &next) == 0 && dwarf_dieoffset(&next) <= offset;)
      child = next;
    if (dwarf_dieoffset(&child) == offset) return scope;
  }
  return std::nullopt;
}

}  // namespace

const std::string& qualified_name_of(Dwarf_Die die) {
  static std::unordered_map<const void*, std::string> known;
  die = declaration_of(die);
  const auto [entry, is_new] = known.try_emplace(die.addr);
  std::string& whole = entry->second;
  std::optional<Dwarf_Die> parent = is_new ? parent_of(die) : std::nullopt;
  if (!parent) return whole;
  std::string own = name_of(die);
  const bool is_lambdas = *name_of(*parent) == 0 && dwarf_tag(&die) == DW_TAG_subprogram;
  if (is_lambdas && own.starts_with("operator()")) own = "lambda";
  if (is_lambdas && own.starts_with('~')) own = "~lambda";
  const std::string& outer = qualified_name_of(*parent);
  return whole = outer + (outer.empty() || own.empty() ? "" : "::") + own;
}

std::string declaring_file_of(Dwarf_Die die) {
  if (const char* file = dwarf_decl_file(&die)) return file;
  // libdw gives no name for the unit's own file, as clang numbers it.
  Dwarf_Die unit;
  return dwarf_diecu(&die, &unit, nullptr, nullptr) != nullptr ? name_of(unit) : "";
}

}  // namespace rouse::core
