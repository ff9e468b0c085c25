#include "core/image/variables.hpp"

#include <dwarf.h>

#include <map>
#include <span>

#include "core/image/types.hpp"
#include "core/platform/coroutine_frames.hpp"
#include "core/platform/processor.hpp"
#include "core/platform/scratch_registers.hpp"

namespace rouse::core {
namespace {

std::optional<Variable> variable_from(Dwarf_Die die) {
  const std::string name = name_of(die);
  const std::optional<Type> type = type_of(die);
  if (!type || name.empty()) return std::nullopt;
  Variable variable{.name = name == "__closure" ? "this" : name,
                    .type = completed(*type),
                    .is_librarys = is_librarys(die),
                    .die = die};
  const std::optional<Type> target = is_pointer(*type) ? type_of(type->die) : std::nullopt;
  if (const auto coroutine = coroutine_frames::coroutine_of(target ? name_of(target->die) : "")) {
    variable.name = *coroutine + "()";
    variable.is_frame = true;
  }
  if (variable.name.starts_with("__") || coroutine_frames::is_added_local(variable.name))
    return std::nullopt;
  return variable;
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

void add_static(Dwarf_Die die, Address bias, std::vector<Variable>& variables) {
  Dwarf_Attribute location;
  Dwarf_Op* ops = nullptr;
  std::size_t count = 0;
  if (dwarf_getlocation(dwarf_attr(&die, DW_AT_location, &location), &ops, &count) != 0) return;
  // clang splits a structure into pieces, each with an address of its own.
  Address offset = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (ops[i].atom == DW_OP_piece) offset += ops[i].number;
    const std::optional<Address> start = static_address(location, ops[i]);
    const bool is_piece = i + 1 < count && ops[i + 1].atom == DW_OP_piece;
    std::optional<Variable> variable =
        start && (count == 1 || is_piece) ? variable_from(die) : std::nullopt;
    if (!start || !variable) continue;
    variable->address = bias + *start - offset;
    if (is_piece) variable->piece = {bias + *start, bias + *start + ops[i + 1].number};
    variables.push_back(*variable);
  }
}

void gather_statics(Dwarf_Die scope, Address bias, std::vector<Variable>& variables) {
  for (Dwarf_Die die : children_of(scope)) {
    const int tag = dwarf_tag(&die);
    if (tag == DW_TAG_variable) add_static(die, bias, variables);
    if (tag != DW_TAG_inlined_subroutine) gather_statics(die, bias, variables);
  }
}

/// Evaluates the few expressions by which compilers place something in a frame.
class Locator {
 public:
  struct Found {
    Address number;
    bool is_value;
  };

  Locator(Dwarf_Die function, Address code, const Frame& frame, const ReadWord& read,
          bool has_scratch = false)
      : code_(code), frame_(frame), read_(read), has_scratch_(has_scratch) {
    if (const std::optional<Found> base = find(function, DW_AT_frame_base)) base_ = base->number;
  }

  [[nodiscard]] std::optional<Found> find(Dwarf_Die die, unsigned name) const {
    Dwarf_Attribute attribute;
    Dwarf_Op* ops = nullptr;
    std::size_t count = 0;
    if (dwarf_getlocation_addr(dwarf_attr(&die, name, &attribute), code_, &ops, &count, 1) != 1 ||
        count == 0)
      return std::nullopt;
    std::optional<Found> found = start(*ops);
    for (const Dwarf_Op& op : std::span{ops + 1, count - 1}) {
      if (!found) break;
      if (op.atom == DW_OP_deref) {
        found->number = read_(found->number);
      } else if (op.atom == DW_OP_plus_uconst) {
        found->number += op.number;
      } else {
        found =
            op.atom == DW_OP_stack_value ? std::optional{Found{found->number, true}} : std::nullopt;
      }
    }
    return found;
  }

 private:
  [[nodiscard]] std::optional<Found> start(const Dwarf_Op& op) const {
    if (op.atom == DW_OP_fbreg && base_) return Found{*base_ + op.number, false};
    if (op.atom == DW_OP_call_frame_cfa) return Found{frame_.caller_stack_pointer, false};
    if (op.atom >= DW_OP_lit0 && op.atom <= DW_OP_lit31)
      return Found{Address{op.atom} - DW_OP_lit0, false};
    if (op.atom >= DW_OP_const1u && op.atom <= DW_OP_consts) return Found{op.number, false};
    const bool is_value = op.atom < DW_OP_breg0;
    const unsigned number = op.atom - (is_value ? DW_OP_reg0 : DW_OP_breg0);
    const Address offset = is_value ? 0 : op.number;
    if (number == processor::dwarf_stack_pointer)
      return Found{frame_.stack_pointer + offset, is_value};
    for (std::size_t i = 0; i < processor::dwarf_preserved.size(); ++i) {
      if (number == processor::dwarf_preserved[i])
        return Found{frame_.registers[i] + offset, is_value};
    }
    const std::optional<Address> kept =
        has_scratch_ ? scratch_registers::kept(number) : std::nullopt;
    return kept ? std::optional{Found{*kept + offset, is_value}} : std::nullopt;
  }

  Address code_;
  const Frame& frame_;
  const ReadWord& read_;
  bool has_scratch_;
  std::optional<Address> base_;
};

void gather_locals(Dwarf_Die scope, const Locator& locator, bool keeps_lost,
                   std::vector<Variable>& variables) {
  for (Dwarf_Die die : children_of(scope)) {
    const int tag = dwarf_tag(&die);
    // A block with no addresses of its own lasts as long as its parent.
    if (tag == DW_TAG_lexical_block && dwarf_hasattr(&die, DW_AT_low_pc) == 0 &&
        dwarf_hasattr(&die, DW_AT_ranges) == 0)
      gather_locals(die, locator, keeps_lost, variables);
    if (tag != DW_TAG_variable && tag != DW_TAG_formal_parameter) continue;
    std::optional<Locator::Found> found = locator.find(die, DW_AT_location);
    if (const std::optional<Dwarf_Word> constant = number_in(die, DW_AT_const_value))
      found = {*constant, true};
    std::optional<Variable> variable = found || keeps_lost ? variable_from(die) : std::nullopt;
    if (!variable) continue;
    if (found) (found->is_value ? variable->value : variable->address) = found->number;
    variable->is_lost = !found;
    variable->is_librarys = is_librarys(scope) || variable->is_librarys;
    variables.push_back(*variable);
  }
}

}  // namespace

const std::vector<Variable>& static_variables(const Image& image) {
  static std::map<Address, std::vector<Variable>> by_image;
  const auto [entry, is_new] = by_image.try_emplace(image.extent.begin);
  if (!is_new) return entry->second;
  for (const Dwarf_Die unit : DebugFile::of(image).units())
    gather_statics(unit, image.bias, entry->second);
  return entry->second;
}

std::vector<Variable> local_variables(const Image& image, const Frame& frame,
                                      const ReadWord& read) {
  const std::vector<Dwarf_Die> scopes = DebugFile::of(image).scopes_at(frame.code);
  std::vector<Variable> variables;
  if (scopes.empty()) return variables;
  const Locator locator(scopes.front(), frame.code - image.bias, frame, read);
  for (const Dwarf_Die scope : scopes) gather_locals(scope, locator, false, variables);
  return variables;
}

std::vector<Variable> visible_variables(const Image& image, const Frame& frame,
                                        const ReadWord& read, bool has_scratch) {
  std::vector<Dwarf_Die> scopes = DebugFile::of(image).scopes_at(frame.code);
  std::vector<Variable> variables;
  if (scopes.empty()) return variables;
  // A compiler describes a scratch register up to, but not for, the last byte of the call.
  const Locator locator(scopes.front(), frame.code - image.bias - (has_scratch ? 1 : 0), frame,
                        read, has_scratch);
  bool is_in_library = false;
  for (Dwarf_Die& scope : scopes) {
    if (dwarf_tag(&scope) != DW_TAG_lexical_block) {
      is_in_library = is_librarys(scope);
      if (!is_in_library) variables.clear();
    }
    if (!is_in_library) gather_locals(scope, locator, true, variables);
  }
  return variables;
}

}  // namespace rouse::core
