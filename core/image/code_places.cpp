#include "core/image/code_places.hpp"

#include <dwarf.h>

#include <algorithm>
#include <filesystem>
#include <unordered_map>

#include "core/base/text.hpp"
#include "core/image/debug_file.hpp"
#include "core/image/qualified_names.hpp"
#include "core/platform/c_library.hpp"

namespace rouse::core {
namespace {

std::string full_name_of(Dwarf_Die function) {
  Dwarf_Attribute attribute;
  const char* symbol =
      dwarf_formstring(dwarf_attr_integrate(&function, DW_AT_linkage_name, &attribute));
  const std::string name = symbol != nullptr ? demangled(symbol) : "";
  // A compiler may be newer than the demangler.
  return name.empty() || name.starts_with("_Z") ? name_of(function) : name;
}

/// clang may give a function no row, and the last of the one before it then seems to go on.
bool lies_before(Dwarf_Line* row, Dwarf_Die function) {
  Dwarf_Addr address = 0;
  Dwarf_Addr start = 0;
  return dwarf_lineaddr(row, &address) == 0 && dwarf_lowpc(&function, &start) == 0 &&
         address < start;
}

std::vector<CodePlace> find_places(DebugFile& file, Dwarf_Die& unit, Address code, Address bias) {
  Dwarf_Attribute attribute;
  const char* folder = dwarf_formstring(dwarf_attr(&unit, DW_AT_comp_dir, &attribute));
  std::vector<Dwarf_Die> calls = file.scopes_at(code);
  std::erase_if(calls, [](Dwarf_Die scope) { return dwarf_tag(&scope) == DW_TAG_lexical_block; });
  std::vector<CodePlace> places;
  const auto add = [&](const char* path, int line, int column) {
    if (path == nullptr) return;
    places.push_back(
        {(std::filesystem::path(folder != nullptr ? folder : "") / path).lexically_normal(), line,
         column, calls.empty() ? "" : full_name_of(calls.back())});
  };
  if (Dwarf_Line* row = dwarf_getsrc_die(&unit, code - bias)) {
    int line = 0;
    int column = 0;
    if (!calls.empty() && lies_before(row, calls.front())) {
      dwarf_decl_line(&calls.back(), &line);
      add(declaring_file_of(calls.back()).c_str(), line, column);
    } else {
      dwarf_lineno(row, &line);
      dwarf_linecol(row, &column);
      add(dwarf_linesrc(row, nullptr, nullptr), line, column);
    }
  }
  Dwarf_Files* files = nullptr;
  if (dwarf_getsrcfiles(&unit, &files, nullptr) != 0) return places;
  while (calls.size() > 1) {
    const Dwarf_Die call = calls.back();
    calls.pop_back();
    add(dwarf_filesrc(files, number_in(call, DW_AT_call_file).value_or(0), nullptr, nullptr),
        static_cast<int>(number_in(call, DW_AT_call_line).value_or(0)),
        static_cast<int>(number_in(call, DW_AT_call_column).value_or(0)));
  }
  return places;
}

}  // namespace

const std::vector<CodePlace>& places_at(const Image& image, Address code) {
  static std::unordered_map<Address, std::vector<CodePlace>> known;
  const auto [entry, is_new] = known.try_emplace(code);
  // Some builds of the C++ library carry debug information, whose lines are not the user's.
  if (!is_new || c_library::is_cxx_runtime(image) || c_library::is_llvm_runtime(image))
    return entry->second;
  DebugFile& file = DebugFile::of(image);
  if (Dwarf_Die* unit = file.unit_at(code))
    entry->second = find_places(file, *unit, code, image.bias);
  return entry->second;
}

}  // namespace rouse::core
