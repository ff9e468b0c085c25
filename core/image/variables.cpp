#include "core/image/variables.hpp"

#include <dwarf.h>

#include <optional>
#include <vector>

#include "core/image/debug_file.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

std::string path_in(Type type, Dwarf_Word offset);

std::string path_in_array(Type array, Dwarf_Word offset) {
  const std::optional<Type> element = type_of(array.die);
  if (!element || element->size == 0) return "";
  std::string path;
  Dwarf_Word stride = array.size;
  for (Dwarf_Die dimension : children_of(array.die)) {
    Dwarf_Attribute attribute;
    Dwarf_Word count = 0;
    if (dwarf_formudata(dwarf_attr(&dimension, DW_AT_upper_bound, &attribute), &count) == 0)
      ++count;
    dwarf_formudata(dwarf_attr(&dimension, DW_AT_count, &attribute), &count);
    if (count == 0 || (stride /= count) == 0) return path;
    path += "[" + std::to_string(offset / stride) + "]";
    offset %= stride;
  }
  return path + path_in(*element, offset);
}

/// The members and indices that lead to an offset, stopping short of a library's private parts.
std::string path_in(Type type, Dwarf_Word offset) {
  if (dwarf_tag(&type.die) == DW_TAG_array_type) return path_in_array(type, offset);
  for (Dwarf_Die member : children_of(type.die)) {
    Dwarf_Attribute attribute;
    Dwarf_Word start = 0;
    const std::optional<Type> part = type_of(member);
    if (dwarf_formudata(dwarf_attr(&member, DW_AT_data_member_location, &attribute), &start) != 0 ||
        !part || offset - start >= part->size) {
      continue;
    }
    const std::string name = name_of(member);
    const char* file = dwarf_decl_file(&member);
    if (file != nullptr && cxx_library::is_rouse_path(file)) return "";
    const bool is_reserved = cxx_library::is_private_member(name);
    if (is_reserved && !cxx_library::is_array_storage(name)) return "";
    std::string rest = path_in(*part, offset - start);
    // An empty base shares its offset with the member that is meant.
    if (name.empty() && rest.empty()) continue;
    return name.empty() || is_reserved ? rest : rest.insert(0, "." + name);
  }
  return "";
}

std::string name_within(Dwarf_Die variable, Address start, Address address) {
  const std::string name = name_of(variable);
  if (address < start || name.empty() || name.starts_with("__")) return "";
  const std::optional<Type> type = type_of(variable);
  return type && address - start < type->size ? name + path_in(*type, address - start) : "";
}

std::optional<Address> static_address(Dwarf_Attribute& location, const Dwarf_Op& op) {
  if (op.atom == DW_OP_addr) return op.number;
  Dwarf_Attribute indexed;
  Dwarf_Addr address = 0;
  if (op.atom == DW_OP_addrx && dwarf_getlocation_attr(&location, &op, &indexed) == 0 &&
      dwarf_formaddr(&indexed, &address) == 0) {
    return address;
  }
  return std::nullopt;
}

std::string name_within_static(Dwarf_Die variable, Address address) {
  Dwarf_Attribute location;
  Dwarf_Op* ops = nullptr;
  std::size_t count = 0;
  if (dwarf_getlocation(dwarf_attr(&variable, DW_AT_location, &location), &ops, &count) != 0)
    return "";
  // clang splits a structure into pieces, each with an address of its own.
  Address offset = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (ops[i].atom == DW_OP_piece) offset += ops[i].number;
    const std::optional<Address> start = static_address(location, ops[i]);
    const bool is_piece = i + 1 < count && ops[i + 1].atom == DW_OP_piece;
    if (start && (count == 1 || (is_piece && address - *start < ops[i + 1].number))) {
      return name_within(variable, *start - offset, address);
    }
  }
  return "";
}

/// Evaluates the few expressions by which compilers place something in a frame.
std::optional<Address> frame_address(Dwarf_Die die, unsigned name, Address pc, const Frame& frame,
                                     std::optional<Address> base) {
  Dwarf_Attribute attribute;
  Dwarf_Op* ops = nullptr;
  std::size_t count = 0;
  if (dwarf_getlocation_addr(dwarf_attr(&die, name, &attribute), pc, &ops, &count, 1) != 1 ||
      count != 1) {
    return std::nullopt;
  }
  const unsigned first_register = name == DW_AT_frame_base ? DW_OP_reg0 : DW_OP_breg0;
  if (ops->atom == DW_OP_fbreg && base) return *base + ops->number;
  if (ops->atom == DW_OP_call_frame_cfa) return frame.caller_stack_pointer;
  if (ops->atom == first_register + processor::dwarf_stack_pointer)
    return frame.stack_pointer + ops->number;
  if (ops->atom == first_register + processor::dwarf_frame_pointer)
    return frame.frame_pointer + ops->number;
  return std::nullopt;
}

std::string local_in(Dwarf_Die scope, Address pc, const Frame& frame, Address address,
                     std::optional<Address> base) {
  for (Dwarf_Die die : children_of(scope)) {
    const int tag = dwarf_tag(&die);
    std::string name;
    if (tag == DW_TAG_variable || tag == DW_TAG_formal_parameter) {
      const auto start = base ? frame_address(die, DW_AT_location, pc, frame, base) : std::nullopt;
      if (start) name = name_within(die, *start, address);
    } else if (dwarf_haspc(&die, pc) == 1) {
      const bool is_function = tag == DW_TAG_subprogram;
      name = local_in(die, pc, frame, address,
                      is_function ? frame_address(die, DW_AT_frame_base, pc, frame, {}) : base);
    } else if (tag != DW_TAG_inlined_subroutine) {
      name = local_in(die, pc, frame, address, std::nullopt);
    }
    if (!name.empty()) return name;
  }
  return "";
}

}  // namespace

std::string static_variable_at(Dwarf_Die unit, Address address) {
  for (Dwarf_Die die : children_of(unit)) {
    std::string name = dwarf_tag(&die) == DW_TAG_variable ? name_within_static(die, address)
                                                          : static_variable_at(die, address);
    if (!name.empty()) return name;
  }
  return "";
}

std::string local_variable_at(Dwarf_Die unit, Address pc, const Frame& frame, Address address) {
  return local_in(unit, pc, frame, address, std::nullopt);
}

}  // namespace rouse::core
