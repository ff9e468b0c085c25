#include "core/image/ended_locals.hpp"

#include <dwarf.h>

#include <algorithm>
#include <map>

#include "core/image/debug_file.hpp"
#include "core/image/types.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

using translator::FrameSlot;

struct Local {
  FrameSlot slot;
  /// The function, inlined call or block that it belongs to.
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

bool is_object(const Type& type) {
  Dwarf_Die die = type.die;
  const int tag = dwarf_tag(&die);
  return tag != DW_TAG_base_type && tag != DW_TAG_pointer_type && tag != DW_TAG_enumeration_type;
}

/// Finds a function's locals that lie in its frame, each with the innermost scope whose code is
/// known.
class LocalFinder {
 public:
  LocalFinder(Dwarf_Die unit, FrameSlot::Base base) : base_(base) {
    Dwarf_Attribute attribute;
    const char* producer = dwarf_formstring(dwarf_attr(&unit, DW_AT_producer, &attribute));
    const int language = dwarf_srclang(&unit);
    blocks_hold_destructors_ =
        (producer != nullptr && std::string_view(producer).starts_with("GNU")) ||
        language == DW_LANG_C99 || language == DW_LANG_C11;
  }

  void gather(Dwarf_Die scope, Dwarf_Die owner, Dwarf_Die function,
              std::vector<Local>& locals) const {
    for (Dwarf_Die die : children_of(scope)) {
      const int tag = dwarf_tag(&die);
      if (tag == DW_TAG_lexical_block) gather(die, is_whole(die) ? die : owner, function, locals);
      if (tag == DW_TAG_inlined_subroutine) gather(die, die, die, locals);
      if (tag != DW_TAG_variable && tag != DW_TAG_formal_parameter) continue;
      const std::optional<Dwarf_Op> place = only_operation(die, DW_AT_location);
      const std::optional<Type> type =
          place && place->atom == DW_OP_fbreg ? type_of(die) : std::nullopt;
      if (!type) continue;
      const FrameSlot slot{base_, static_cast<Word>(place->number),
                           static_cast<std::uint32_t>(type->size)};
      locals.push_back({slot, owner, can_end(function, *type)});
    }
  }

 private:
  /// Whether all that a block does lies within its addresses. clang puts its destructors outside.
  [[nodiscard]] bool is_whole(Dwarf_Die block) const {
    if (dwarf_hasattr(&block, DW_AT_low_pc) == 0 && dwarf_hasattr(&block, DW_AT_ranges) == 0)
      return false;
    const std::vector<Dwarf_Die> parts = children_of(block);
    return blocks_hold_destructors_ || std::none_of(parts.begin(), parts.end(), [](Dwarf_Die part) {
             const std::optional<Type> type = type_of(part);
             return dwarf_tag(&part) == DW_TAG_variable && (!type || is_object(*type));
           });
  }

  static bool can_end(Dwarf_Die function, const Type& type) {
    // An object that the function returns may be built where the caller wants it.
    const std::optional<Type> result = type_of(function);
    const bool may_be_result = result && result->die.addr == type.die.addr && is_object(type);
    return !is_librarys(function) && !may_be_result;
  }

  FrameSlot::Base base_;
  bool blocks_hold_destructors_;
};

}  // namespace

std::vector<FrameSlot> locals_ended_at(const Image& image, Address call) {
  static std::map<const Dwarf_Die*, std::vector<Local>> by_function;
  DebugFile& file = DebugFile::of(image);
  const Dwarf_Die* function = file.function_at(call);
  if (function == nullptr) return {};
  const auto [entry, is_new] = by_function.try_emplace(function);
  std::vector<Local>& locals = entry->second;
  if (const auto base = is_new ? frame_base_of(*function) : std::nullopt)
    LocalFinder(*file.unit_at(call), *base).gather(*function, *function, *function, locals);

  const Address code = call - image.bias;
  std::vector<FrameSlot> ended;
  for (Local& local : locals) {
    const auto keeps_it = [&](Local& other) {
      return local.slot.offset < other.slot.offset + other.slot.size &&
             other.slot.offset < local.slot.offset + local.slot.size &&
             dwarf_haspc(&other.owner, code) != 0;
    };
    if (local.can_end && std::none_of(locals.begin(), locals.end(), keeps_it))
      ended.push_back(local.slot);
  }
  return ended;
}

}  // namespace rouse::core
