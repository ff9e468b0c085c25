#include "core/image/types.hpp"

#include <dwarf.h>

#include <algorithm>
#include <bit>
#include <map>
#include <unordered_map>

#include "core/base/header_sets.hpp"
#include "core/image/qualified_names.hpp"
#include "core/platform/coroutine_frames.hpp"
#include "core/platform/cxx_library.hpp"

namespace rouse::core {
namespace {

std::optional<Member> member_from(Dwarf_Die die, bool is_in_union) {
  const int tag = dwarf_tag(&die);
  const std::optional<Type> type =
      tag == DW_TAG_member || tag == DW_TAG_inheritance ? type_of(die) : std::nullopt;
  if (!type || dwarf_hasattr(&die, DW_AT_declaration) != 0) return std::nullopt;
  const std::optional<Dwarf_Word> offset = number_in(die, DW_AT_data_member_location);
  const auto bits = static_cast<unsigned>(number_in(die, DW_AT_bit_size).value_or(0));
  std::optional<Dwarf_Word> first_bit = number_in(die, DW_AT_data_bit_offset);
  // The older form counts from the top of the word.
  if (const std::optional<Dwarf_Word> from_top = number_in(die, DW_AT_bit_offset))
    first_bit = (offset.value_or(0) + type->size) * 8 - *from_top - bits;
  if (first_bit)
    return Member{name_of(die), *type, *first_bit / 8, static_cast<unsigned>(*first_bit % 8), bits};
  if (!offset && !is_in_union) return std::nullopt;
  return Member{name_of(die), completed(*type), offset.value_or(0)};
}

Part part_in_array(const Type& array, std::size_t offset) {
  const std::optional<Type> element = type_of(array.die);
  std::string path;
  const std::size_t offset_in_array = offset;
  std::size_t stride = array.size;
  for (const std::size_t extent : extents_of(array)) {
    if (!element || extent == 0 || (stride /= extent) == 0) return {path, ""};
    path += "[" + std::to_string(offset / stride) + "]";
    offset %= stride;
  }
  Part part = element ? part_at(*element, offset) : Part{};
  part.path.insert(0, path);
  if (part.array.size == 0) part.array = {offset_in_array, array.size, stride};
  return part;
}

Part bit_fields_around(const std::vector<Member>& members,
                       std::vector<Member>::const_iterator one) {
  Part part{"", "", Part::Kind::bit_fields};
  while (one != members.begin() && std::prev(one)->bits != 0) --one;
  for (; one != members.end() && one->bits != 0; ++one) part.neighbours.push_back(one->name);
  if (part.neighbours.size() == 1) return {"." + part.neighbours.front(), ""};
  return part;
}

Part within(const Type& structure, Part part) {
  if (part.owner || name_of(structure).empty() || is_librarys(structure.die)) return part;
  part.owner = structure;
  part.path_in_owner = part.path;
  return part;
}

using Definitions = std::multimap<std::string_view, Dwarf_Die>;

void gather_definitions(Dwarf_Die scope, Definitions& definitions) {
  for (Dwarf_Die die : children_of(scope)) {
    const int tag = dwarf_tag(&die);
    const bool is_definition = (tag == DW_TAG_structure_type || tag == DW_TAG_class_type) &&
                               dwarf_hasattr(&die, DW_AT_declaration) == 0 && !is_librarys(die);
    if (is_definition) definitions.emplace(name_of(die), die);
    if (is_definition || (tag == DW_TAG_namespace && !is_librarys(die)))
      gather_definitions(die, definitions);
  }
}

/// The user's structures in all the units of a file, by their plain names.
const Definitions& definitions_in(Dwarf* file) {
  static std::map<Dwarf*, Definitions> known;
  const auto [entry, is_new] = known.try_emplace(file);
  Dwarf_CU* position = nullptr;
  Dwarf_Die unit;
  while (is_new &&
         dwarf_get_units(file, position, &position, nullptr, nullptr, &unit, nullptr) == 0)
    gather_definitions(unit, entry->second);
  return entry->second;
}

}  // namespace

std::string name_of(const Type& type) {
  const char* tag = name_of(type.die);
  return coroutine_frames::coroutine_of(tag).value_or(*tag != 0 ? tag : type.alias);
}

bool is_incomplete(const Type& type) {
  Dwarf_Die die = type.die;
  return die.addr != nullptr && dwarf_hasattr(&die, DW_AT_declaration) != 0;
}

Type completed(const Type& type) {
  if (!is_incomplete(type)) return type;
  const auto [first, end] =
      definitions_in(dwarf_cu_getdwarf(type.die.cu)).equal_range(name_of(type.die));
  for (auto candidate = first; candidate != end; ++candidate) {
    Type whole{candidate->second, 0};
    if (qualified_name_of(whole.die) == qualified_name_of(type.die) &&
        dwarf_aggregate_size(&whole.die, &whole.size) == 0)
      return whole;
  }
  return type;
}

const std::vector<Member>& members_of(const Type& type) {
  static std::unordered_map<const void*, std::vector<Member>> known;
  const auto [entry, is_new] = known.try_emplace(type.die.addr);
  if (!is_new) return entry->second;
  const bool is_frame = coroutine_frames::coroutine_of(name_of(type.die)).has_value();
  for (const Dwarf_Die die : children_of(type.die)) {
    const std::optional<Member> member = member_from(die, tag_of(type) == DW_TAG_union_type);
    if (!member) continue;
    if (const auto name =
            is_frame ? coroutine_frames::member_as_written(member->name) : member->name)
      entry->second.emplace_back(*member).name = *name;
  }
  return entry->second;
}

std::vector<std::size_t> extents_of(const Type& array) {
  std::vector<std::size_t> extents;
  for (const Dwarf_Die dimension : children_of(array.die)) {
    extents.push_back(number_in(dimension, DW_AT_count)
                          .value_or(number_in(dimension, DW_AT_upper_bound).value_or(~0UL) + 1));
  }
  return extents;
}

std::vector<Type> template_arguments_of(const Type& type) {
  std::vector<Type> arguments;
  for (Dwarf_Die die : children_of(type.die)) {
    if (dwarf_tag(&die) != DW_TAG_template_type_parameter) continue;
    const std::optional<Type> argument = type_of(die);
    if (!argument) break;
    arguments.push_back(*argument);
  }
  return arguments;
}

std::size_t alignment_of(const Type& type) {
  if (tag_of(type) == DW_TAG_array_type)
    return alignment_of(type_of(type.die).value_or(Type{{}, 1}));
  std::size_t alignment =
      members_of(type).empty() ? std::bit_floor(std::clamp<std::size_t>(type.size, 1, 8)) : 1;
  for (const Member& member : members_of(type))
    alignment = std::max(alignment, alignment_of(member.type));
  return alignment;
}

int tag_of(const Type& type) {
  Dwarf_Die die = type.die;
  return dwarf_tag(&die);
}

bool is_pointer(const Type& type) {
  const int tag = tag_of(type);
  return tag == DW_TAG_pointer_type || tag == DW_TAG_reference_type ||
         tag == DW_TAG_rvalue_reference_type;
}

bool is_reference(const Type& type) {
  return is_pointer(type) && tag_of(type) != DW_TAG_pointer_type;
}

bool is_compound(const Type& type) {
  const int tag = tag_of(type);
  return tag != DW_TAG_base_type && tag != DW_TAG_pointer_type && tag != DW_TAG_enumeration_type;
}

bool is_array(const Type& type) { return tag_of(type) == DW_TAG_array_type; }

bool is_librarys(Dwarf_Die die) {
  // libdw gives no name for the unit's own file, as clang numbers it.
  const char* file = dwarf_decl_file(&die);
  return file != nullptr && cxx_library::is_library_path(file);
}

std::string as_written(const std::string& member) {
  return member.starts_with("__") ? member.substr(2) : member;
}

Part part_at(const Type& type, std::size_t offset) {
  if (tag_of(type) == DW_TAG_array_type) return part_in_array(type, offset);
  Part whole{"", name_of(type)};
  Dwarf_Die die = type.die;
  const char* file = dwarf_decl_file(&die);
  if (file != nullptr && is_rouse_path(file)) return whole;
  const std::vector<Member>& members = members_of(type);
  for (auto member = members.begin(); member != members.end(); ++member) {
    const std::size_t size =
        member->bits != 0 ? (member->first_bit + member->bits + 7) / 8 : member->type.size;
    if (offset - member->offset >= size) continue;
    if (member->bits != 0) return within(type, bit_fields_around(members, member));
    if (member->name.starts_with("_vptr"))
      return within(type, {"", whole.type, Part::Kind::vtable_pointer});
    const bool is_reserved =
        is_librarys(die) && (cxx_library::is_private_member(member->name) || member->name == "c");
    if (is_reserved && !cxx_library::is_array_storage(member->name)) return whole;
    Part part = part_at(member->type, offset - member->offset);
    // An empty base shares its offset with the member that is meant.
    if (member->name.empty() && part.path.empty() && part.kind == Part::Kind::plain) continue;
    if (!member->name.empty() && !is_reserved) part.path.insert(0, "." + as_written(member->name));
    return within(type, part);
  }
  return whole;
}

}  // namespace rouse::core
