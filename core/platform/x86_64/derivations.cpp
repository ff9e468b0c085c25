#include "core/platform/x86_64/derivations.hpp"

#include <set>

#include "core/platform/instructions.hpp"

namespace rouse::core {
namespace {

/// What each general register holds, as the earlier value of one of them plus a constant.
class Offsets {
 public:
  struct Value {
    unsigned root;
    Word offset;
  };

  Offsets() {
    for (unsigned number = 0; number < values_.size(); ++number) values_[number] = {number, 0};
  }

  [[nodiscard]] const std::optional<Value>& of(unsigned number) const { return values_[number]; }

  /// Returns a bit for each register that the instruction changes.
  std::uint32_t follow(const Decoded& instruction) {
    const std::optional<Value> result = result_of(instruction);
    std::uint32_t changed =
        instruction.is.meta.category == ZYDIS_CATEGORY_CALL ? ~flow::convention.preserved : 0;
    for (const ZydisDecodedOperand& operand : instruction.operands()) {
      const std::optional<unsigned> number = general_register_of(operand);
      if (number && (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0)
        changed |= 1U << *number;
    }
    forget(changed);
    if (result) values_[*general_register_of(instruction.all[0])] = result;
    return changed;
  }

  void forget(std::uint32_t registers) {
    for (unsigned number = 0; number < values_.size(); ++number) {
      if ((registers >> number & 1U) != 0) values_[number].reset();
    }
  }

 private:
  [[nodiscard]] std::optional<Value> plus(ZydisRegister part, Word offset) const {
    if (ZydisRegisterGetClass(part) != ZYDIS_REGCLASS_GPR64) return std::nullopt;
    std::optional<Value> value = values_[ZydisRegisterGetId(part)];
    if (value) value->offset += offset;
    return value;
  }

  [[nodiscard]] std::optional<Value> result_of(const Decoded& instruction) const {
    const ZydisDecodedOperand& to = instruction.all[0];
    const ZydisDecodedOperand& from = instruction.all[1];
    if (instruction.is.operand_count == 0 || !general_register_of(to) || to.size != 64)
      return std::nullopt;
    const bool is_constant = from.type == ZYDIS_OPERAND_TYPE_IMMEDIATE;
    switch (instruction.is.mnemonic) {
      case ZYDIS_MNEMONIC_MOV:
        return from.type == ZYDIS_OPERAND_TYPE_REGISTER ? plus(from.reg.value, 0) : std::nullopt;
      case ZYDIS_MNEMONIC_LEA:
        return from.mem.index == ZYDIS_REGISTER_NONE ? plus(from.mem.base, from.mem.disp.value)
                                                     : std::nullopt;
      case ZYDIS_MNEMONIC_ADD:
        return is_constant ? plus(to.reg.value, from.imm.value.s) : std::nullopt;
      case ZYDIS_MNEMONIC_SUB:
        return is_constant ? plus(to.reg.value, -from.imm.value.s) : std::nullopt;
      case ZYDIS_MNEMONIC_INC:
        return plus(to.reg.value, 1);
      case ZYDIS_MNEMONIC_DEC:
        return plus(to.reg.value, -1);
      default:
        return std::nullopt;
    }
  }

  std::array<std::optional<Value>, 16> values_;
};

/// The end of the code that a branch leads to, if that only reports a check of the compiler's that
/// has failed; or 0. A run ends there, so neither that branch nor the jump back counts.
Address end_of_report(const Decoded& branch, translator::Guide& guide) {
  constexpr int most_instructions = 16;
  Decoded instruction;
  Address code = branch.is.meta.category == ZYDIS_CATEGORY_COND_BR ? branch.direct_target() : 0;
  bool has_reported = false;
  for (int i = 0; i < most_instructions && code != 0 && instruction.read(code); ++i) {
    code = instruction.next();
    if (instruction.is.meta.category == ZYDIS_CATEGORY_CALL && !has_reported) {
      has_reported = guide.first_access_of(instruction.slot_called()).reports_fault;
      if (!has_reported) break;
    } else if (instruction.is.meta.branch_type != ZYDIS_BRANCH_TYPE_NONE ||
               instruction.is.meta.category == ZYDIS_CATEGORY_RET) {
      break;
    }
  }
  return has_reported ? code : 0;
}

struct Announced {
  Offsets::Value address;
  std::uint32_t size;
};

/// The accesses that are sure to come from here on, up to the first jump or real call.
std::vector<Announced> announced_from(Address code, translator::Guide& guide) {
  constexpr int most_instructions = 24;
  std::vector<Announced> accesses;
  Offsets offsets;
  Decoded instruction;
  for (int i = 0; i < most_instructions && instruction.read(code); ++i, code = instruction.next()) {
    if (instruction.is.meta.category == ZYDIS_CATEGORY_CALL) {
      const translator::FirstAccess first = guide.first_access_of(instruction.slot_called());
      if (const auto& address = offsets.of(Assembler::rdi); address && first.size != 0)
        accesses.push_back({*address, first.size});
      if (!first.is_all) break;
    } else if (end_of_report(instruction, guide) != 0) {
      continue;
    } else if (instruction.is.meta.branch_type != ZYDIS_BRANCH_TYPE_NONE ||
               instruction.is.meta.category == ZYDIS_CATEGORY_RET ||
               instruction.is.mnemonic == ZYDIS_MNEMONIC_UD2) {
      break;
    }
    offsets.follow(instruction);
  }
  return accesses;
}

/// The targets of the jumps within the loop, or nothing if it can be entered other than at its
/// start or goes back other than at its end.
std::optional<std::set<Address>> joins_in(Range loop, Range function, translator::Guide& guide) {
  std::set<Address> joins;
  std::set<Address> ends_of_reports;
  Decoded jump;
  for (Address at = loop.begin; at < loop.end && jump.read(at); at = jump.next())
    ends_of_reports.insert(end_of_report(jump, guide));
  for (Address at = function.begin; at < function.end; at = jump.next()) {
    if (!jump.read(at)) return std::nullopt;
    const Address target = jump.is.meta.category != ZYDIS_CATEGORY_CALL ? jump.direct_target() : 0;
    if (!loop.contains(target) || target == loop.begin || ends_of_reports.contains(jump.next()))
      continue;
    if (!loop.contains(at) || target <= at) return std::nullopt;
    joins.insert(target);
  }
  return joins;
}

/// The registers after one round of the loop.
Offsets after_round(Range loop, const std::set<Address>& joins) {
  Offsets offsets;
  std::uint32_t changed_on_some_path = 0;
  bool has_forked = false;
  Decoded instruction;
  for (Address at = loop.begin; at < loop.end && instruction.read(at); at = instruction.next()) {
    if (joins.contains(at)) offsets.forget(changed_on_some_path);
    const std::uint32_t changed = offsets.follow(instruction);
    has_forked = has_forked || joins.contains(instruction.direct_target());
    if (has_forked) changed_on_some_path |= changed;
  }
  return offsets;
}

}  // namespace

std::optional<Derivation> indexed_access_after(const Decoded& sum, translator::Guide& guide) {
  const ZydisDecodedOperand& to = sum.all[0];
  const ZydisDecodedOperand& from = sum.all[1];
  Derivation access{};
  if (sum.is.mnemonic == ZYDIS_MNEMONIC_LEA) {
    access = {from.mem.base, from.mem.index, from.mem.scale, from.mem.disp.value, 0};
  } else if (sum.is.mnemonic == ZYDIS_MNEMONIC_ADD && to.type == ZYDIS_OPERAND_TYPE_REGISTER &&
             from.type == ZYDIS_OPERAND_TYPE_REGISTER) {
    access = {to.reg.value, from.reg.value, 1, 0, 0};
  }
  // In an offset from the stack pointer, a constant part of the index is mixed with the variable's
  // place. The compiler checks such an index itself.
  const auto is_term = [](ZydisRegister part) {
    return ZydisRegisterGetClass(part) == ZYDIS_REGCLASS_GPR64 && part != ZYDIS_REGISTER_RSP;
  };
  if (!is_term(access.base) || !is_term(access.index) || to.size != 64) return std::nullopt;
  for (const Announced& announced : announced_from(sum.next(), guide)) {
    if (announced.address.root != general_register_of(to)) continue;
    access.offset += announced.address.offset;
    access.size = announced.size;
    return access;
  }
  return std::nullopt;
}

std::optional<Derivation> access_to_global_after(const Decoded& sum, translator::Guide& guide) {
  const ZydisDecodedOperand& to = sum.all[0];
  if (sum.is.mnemonic != ZYDIS_MNEMONIC_ADD || !general_register_of(to) || to.size != 64 ||
      sum.fixed_address() == 0 || !guide.is_constant(sum.fixed_address()))
    return std::nullopt;
  for (const auto& [address, size] : announced_from(sum.next(), guide)) {
    if (address.root != general_register_of(to)) continue;
    return Derivation{to.reg.value,
                      ZYDIS_REGISTER_NONE,
                      0,
                      address.offset,
                      size,
                      0,
                      *pointer_to<Address>(sum.fixed_address())};
  }
  return std::nullopt;
}

std::vector<Derivation> walking_accesses_after(const Decoded& branch, translator::Guide& guide) {
  constexpr std::size_t longest_loop = 1024;
  const Range loop{branch.direct_target(), branch.next()};
  std::vector<Derivation> walks;
  if (loop.begin > branch.at || loop.size() > longest_loop) return walks;
  const std::vector<Announced> accesses = announced_from(loop.begin, guide);
  const Range function = accesses.empty() ? Range{} : guide.function_around(branch.at);
  const auto joins = function.contains(loop.begin) ? joins_in(loop, function, guide) : std::nullopt;
  if (!joins) return walks;
  const Offsets offsets = after_round(loop, *joins);
  for (const auto& [address, size] : accesses) {
    const std::optional<Offsets::Value>& next = offsets.of(address.root);
    if (!next || next->root != address.root || next->offset == 0 || address.root == Assembler::rsp)
      continue;
    walks.push_back({ZydisRegisterEncode(ZYDIS_REGCLASS_GPR64, address.root), ZYDIS_REGISTER_NONE,
                     0, address.offset, size, next->offset});
  }
  return walks;
}

}  // namespace rouse::core
