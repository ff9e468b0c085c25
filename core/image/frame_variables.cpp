#include "core/image/frame_variables.hpp"

#include <dwarf.h>

#include <algorithm>
#include <map>
#include <unordered_map>

#include "core/image/code_origins.hpp"
#include "core/image/code_places.hpp"
#include "core/image/types.hpp"
#include "core/platform/coroutine_frames.hpp"
#include "core/platform/instructions.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

using translator::DestroyedObject;
using translator::FrameSlot;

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

/// Finds a function's locals that lie in its frame, each with the innermost scope whose code is
/// known.
class LocalFinder {
 public:
  explicit LocalFinder(FrameSlot::Base base) : base_(base) {}

  void gather(Dwarf_Die scope, Dwarf_Die owner, Dwarf_Die function, std::size_t depth,
              std::vector<FrameVariable>& locals) const {
    for (Dwarf_Die die : children_of(scope)) {
      const int tag = dwarf_tag(&die);
      if (tag == DW_TAG_lexical_block)
        gather(die, has_code(die) ? die : owner, function, depth, locals);
      if (tag == DW_TAG_inlined_subroutine) gather_inlined(die, depth + 1, locals);
      if (tag != DW_TAG_variable && tag != DW_TAG_formal_parameter) continue;
      const std::optional<Dwarf_Op> place = only_operation(die, DW_AT_location);
      const std::optional<Type> type =
          place && place->atom == DW_OP_fbreg ? type_of(die) : std::nullopt;
      if (!type) continue;
      const FrameSlot slot{base_, static_cast<Word>(place->number),
                           static_cast<std::uint32_t>(type->size)};
      Dwarf_Die type_die = type->die;
      Dwarf_Word size = 0;
      const bool is_sized = dwarf_aggregate_size(&type_die, &size) == 0 && size != 0;
      locals.push_back(
          {slot, die, owner, is_sized, can_end(function, *type) && !is_private_copy(die), depth});
    }
  }

 private:
  /// clang may put a coroutine's frame into its caller's, where it outlives the inlined start.
  void gather_inlined(Dwarf_Die call, std::size_t depth, std::vector<FrameVariable>& locals) const {
    const std::size_t first = locals.size();
    gather(call, call, call, depth, locals);
    Dwarf_Attribute attribute;
    Dwarf_Die function = call;
    dwarf_formref_die(dwarf_attr(&call, DW_AT_abstract_origin, &attribute), &function);
    if (std::ranges::none_of(children_of(function), [](Dwarf_Die local) {
          return coroutine_frames::marks_a_coroutine(name_of(local));
        }))
      return;
    for (std::size_t i = first; i < locals.size(); ++i) locals[i].can_end = false;
  }

  static bool has_code(Dwarf_Die block) {
    return dwarf_hasattr(&block, DW_AT_low_pc) != 0 || dwarf_hasattr(&block, DW_AT_ranges) != 0;
  }

  /// clang uses the copies that OpenMP's clauses make outside the block that it puts them in.
  static bool is_private_copy(Dwarf_Die variable) {
    return dwarf_tag(&variable) == DW_TAG_variable &&
           dwarf_hasattr(&variable, DW_AT_artificial) != 0 &&
           !std::string_view(name_of(variable)).starts_with("__") && *name_of(variable) != '\0';
  }

  static bool can_end(Dwarf_Die function, const Type& type) {
    // An object that the function returns may be built where the caller wants it.
    const std::optional<Type> result = type_of(function);
    const bool may_be_result = result && result->die.addr == type.die.addr && is_compound(type);
    return !is_librarys(function) && !may_be_result;
  }

  FrameSlot::Base base_;
};

bool has_virtual_base(const Type& type) {
  return std::ranges::any_of(children_of(type.die), [](Dwarf_Die part) {
    if (dwarf_tag(&part) != DW_TAG_inheritance) return false;
    const std::optional<Type> base = type_of(part);
    return number_in(part, DW_AT_virtuality).value_or(0) != 0 || !base || is_incomplete(*base) ||
           has_virtual_base(*base);
  });
}

/// The bytes of an object up to the end of its last member. The rest may belong to a neighbour.
std::size_t size_without_padding(const Type& type) {
  std::size_t size = 0;
  for (const Member& member : members_of(type)) {
    const bool is_record =
        is_compound(member.type) && !is_array(member.type) && !is_pointer(member.type);
    const std::size_t own = member.bits != 0 ? 0
                            : is_record      ? size_without_padding(member.type)
                                             : member.type.size;
    if (own != 0) size = std::max(size, member.offset + own);
  }
  return size;
}

/// clang puts the calls of a block's destructors outside that block.
bool may_end_a_block(const Image& image, Address call) {
  DebugFile& file = DebugFile::of(image);
  if (file.producer_at(call).starts_with("GNU")) return false;
  const std::vector<std::string_view> functions = file.functions_at(call);
  const std::vector<flow::Instruction> code = flow::decode(image, {call, call + 1});
  if (code.empty()) return true;
  const std::string callee = code.front().slot != 0 ? import_called_at(image, code.front().next)
                                                    : symbol_at(image, code.front().target);
  const auto destroys = [](std::string_view name) { return name.find('~') != name.npos; };
  return destroys(callee) || std::ranges::any_of(functions, destroys);
}

}  // namespace

const std::vector<FrameVariable>& frame_variables(const Image& image, Address code) {
  static std::map<const Dwarf_Die*, std::vector<FrameVariable>> by_function;
  DebugFile& file = DebugFile::of(image);
  const Dwarf_Die* function = is_instrumented_at(image, code) ? file.function_at(code) : nullptr;
  const auto [entry, is_new] = by_function.try_emplace(function);
  if (const auto base = is_new && function != nullptr ? frame_base_of(*function) : std::nullopt)
    LocalFinder(*base).gather(*function, *function, *function, 0, entry->second);
  return entry->second;
}

const std::vector<FrameVariable>& declared_variables(const Image& image, Address code) {
  static std::unordered_map<Address, std::vector<FrameVariable>> by_code;
  const auto [entry, is_new] = by_code.try_emplace(code);
  if (!is_new) return entry->second;
  const processor::KeptStatus kept;
  const bool shares_slots = DebugFile::of(image).producer_at(code).starts_with("GNU");
  const auto is_declared = [&](FrameVariable local) {
    if (dwarf_haspc(&local.owner, code - image.bias) == 0) return false;
    const std::vector<CodePlace>& places = places_at(image, code);
    int line = 0;
    return local.depth < places.size() && dwarf_decl_line(&local.die, &line) == 0 &&
           line <= places[places.size() - 1 - local.depth].line;
  };
  for (const FrameVariable& local : frame_variables(image, code)) {
    if (local.is_sized && (!shares_slots || is_declared(local))) entry->second.push_back(local);
  }
  return entry->second;
}

std::optional<DestroyedObject> object_destroyed_at(const Image& image, Address code) {
  if (!is_unoptimised_at(image, code)) return std::nullopt;
  const Dwarf_Die* function = DebugFile::of(image).function_at(code);
  if (function == nullptr || name_of(*function)[0] != '~') return std::nullopt;
  for (const FrameVariable& local : frame_variables(image, code)) {
    if (local.depth != 0 || std::string_view(name_of(local.die)) != "this") continue;
    const std::optional<Type> type = type_of(type_of(local.die)->die);
    if (!type || is_incomplete(*type) || has_virtual_base(*type)) break;
    return DestroyedObject{local.slot, static_cast<std::uint32_t>(size_without_padding(*type))};
  }
  return std::nullopt;
}

std::vector<FrameSlot> locals_ended_at(const Image& image, Address call, bool with_parameters) {
  const std::vector<FrameVariable>& locals = frame_variables(image, call);
  const Address code = call - image.bias;
  std::vector<FrameSlot> ended;
  std::optional<bool> is_at_end_of_block;
  for (const FrameVariable& local : locals) {
    const auto keeps_it = [&](FrameVariable other) {
      return local.slot.offset < other.slot.offset + other.slot.size &&
             other.slot.offset < local.slot.offset + local.slot.size &&
             dwarf_haspc(&other.owner, code) != 0;
    };
    if (!local.can_end || std::ranges::any_of(locals, keeps_it)) continue;
    if (Dwarf_Die die = local.die; !with_parameters && dwarf_tag(&die) == DW_TAG_formal_parameter)
      continue;
    if (Dwarf_Die owner = local.owner; dwarf_tag(&owner) == DW_TAG_lexical_block) {
      if (!is_at_end_of_block) is_at_end_of_block = may_end_a_block(image, call);
      if (*is_at_end_of_block) continue;
    }
    ended.push_back(local.slot);
  }
  return ended;
}

}  // namespace rouse::core
