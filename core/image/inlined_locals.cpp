#include "core/image/inlined_locals.hpp"

#include <dwarf.h>

#include <algorithm>
#include <map>

#include "core/image/debug_file.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

using translator::FrameSlot;

struct Local {
  FrameSlot slot;
  /// The function or inlined call that it belongs to.
  Dwarf_Die owner;
  bool can_end;
};

/// The operation that an attribute consists of, if it is just one wherever the code stands.
std::optional<Dwarf_Op> only_operation(Dwarf_Die die, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Op* ops = nullptr;
  std::size_t count = 0;
  if (dwarf_getlocation(dwarf_attr(&die, name, &attribute), &ops, &count) != 0 || count != 1)
    return std::nullopt;
  return *ops;
}

std::optional<FrameSlot::Base> frame_base_of(Dwarf_Die function) {
  const std::optional<Dwarf_Op> op = only_operation(function, DW_AT_frame_base);
  if (op && op->atom == DW_OP_call_frame_cfa) return FrameSlot::Base::top;
  if (op && op->atom == DW_OP_reg0 + processor::dwarf_stack_pointer)
    return FrameSlot::Base::stack_pointer;
  if (op && op->atom == DW_OP_reg0 + processor::dwarf_frame_pointer)
    return FrameSlot::Base::frame_pointer;
  return std::nullopt;
}

bool can_end(Dwarf_Die owner, const Type& type) {
  if (dwarf_tag(&owner) != DW_TAG_inlined_subroutine) return false;
  const char* file = dwarf_decl_file(&owner);
  // An object that the function returns may be built where the caller wants it.
  const std::optional<Type> result = type_of(owner);
  Dwarf_Die own = type.die;
  const bool may_be_result = result && result->die.addr == own.addr && dwarf_haschildren(&own) == 1;
  // libdw gives no name for the unit's own file, as clang numbers it.
  return (file == nullptr || !cxx_library::is_library_path(file)) && !may_be_result;
}

void gather_locals(Dwarf_Die scope, Dwarf_Die owner, FrameSlot::Base base,
                   std::vector<Local>& locals) {
  for (Dwarf_Die die : children_of(scope)) {
    const int tag = dwarf_tag(&die);
    if (tag == DW_TAG_lexical_block) gather_locals(die, owner, base, locals);
    if (tag == DW_TAG_inlined_subroutine) gather_locals(die, die, base, locals);
    if (tag != DW_TAG_variable && tag != DW_TAG_formal_parameter) continue;
    const std::optional<Dwarf_Op> place = only_operation(die, DW_AT_location);
    const std::optional<Type> type =
        place && place->atom == DW_OP_fbreg ? type_of(die) : std::nullopt;
    if (!type) continue;
    locals.push_back(
        {{base, static_cast<Word>(place->number), static_cast<std::uint32_t>(type->size)},
         owner,
         can_end(owner, *type)});
  }
}

struct Function {
  Address end;
  Dwarf_Die die;
  std::optional<std::vector<Local>> locals{};
};

/// By the start of each stretch of their code.
using Functions = std::map<Address, Function>;

void gather_functions(Dwarf_Die scope, Functions& functions) {
  Dwarf_Die die;
  for (int end = dwarf_child(&scope, &die); end == 0; end = dwarf_siblingof(&die, &die)) {
    const int tag = dwarf_tag(&die);
    if (tag == DW_TAG_inlined_subroutine || dwarf_haschildren(&die) != 1) continue;
    if (tag == DW_TAG_subprogram) {
      if (dwarf_hasattr(&die, DW_AT_declaration) != 0) continue;
      Dwarf_Addr base = 0;
      Dwarf_Addr begin = 0;
      Dwarf_Addr stop = 0;
      for (std::ptrdiff_t next = 0; (next = dwarf_ranges(&die, next, &base, &begin, &stop)) > 0;)
        functions.insert({begin, {stop, die}});
    }
    gather_functions(die, functions);
  }
}

}  // namespace

std::vector<FrameSlot> ended_inlined_locals(const Image& image, Address call) {
  static std::map<Dwarf_Die*, Functions> by_unit;
  Dwarf_Die* unit = DebugFile::of(image).unit_at(call);
  if (unit == nullptr) return {};
  const auto [entry, is_new] = by_unit.try_emplace(unit);
  if (is_new) gather_functions(*unit, entry->second);
  const Address code = call - image.bias;
  const auto after = entry->second.upper_bound(code);
  if (after == entry->second.begin() || std::prev(after)->second.end <= code) return {};
  Function& function = std::prev(after)->second;
  if (!function.locals) {
    function.locals.emplace();
    if (const auto base = frame_base_of(function.die))
      gather_locals(function.die, function.die, *base, *function.locals);
  }

  std::vector<FrameSlot> ended;
  for (Local& local : *function.locals) {
    const auto keeps_it = [&](Local& other) {
      return local.slot.offset < other.slot.offset + other.slot.size &&
             other.slot.offset < local.slot.offset + local.slot.size &&
             dwarf_haspc(&other.owner, code) != 0;
    };
    if (local.can_end && std::none_of(function.locals->begin(), function.locals->end(), keeps_it))
      ended.push_back(local.slot);
  }
  return ended;
}

}  // namespace rouse::core
