#include "core/platform/instructions.hpp"

#include "core/platform/x86_64/decoded.hpp"
#include "core/platform/x86_64/unwind_tables.hpp"

namespace rouse::core::flow {

const CallingConvention convention{{7, 6, 2, 1, 8, 9}, 0, 4, 5, 0xf038};

namespace {

using Kind = Instruction::Kind;

Register general_register(ZydisRegister part) {
  const ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, part);
  return ZydisRegisterGetClass(whole) == ZYDIS_REGCLASS_GPR64 ? ZydisRegisterGetId(whole)
                                                              : no_register;
}

Operand operand_of(const Decoded& decoded, const ZydisDecodedOperand& operand) {
  const auto size = static_cast<std::uint8_t>(operand.size / 8);
  if (operand.type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
    return {Operand::Kind::constant, no_register, size, operand.imm.value.s};
  if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER) {
    const ZydisRegister part = operand.reg.value;
    const bool is_high_byte = part >= ZYDIS_REGISTER_AH && part <= ZYDIS_REGISTER_BH;
    if (is_high_byte || general_register(part) == no_register) return {};
    return {Operand::Kind::in_register, general_register(part), size};
  }
  if (operand.type != ZYDIS_OPERAND_TYPE_MEMORY || operand.mem.index != ZYDIS_REGISTER_NONE ||
      operand.mem.segment == ZYDIS_REGISTER_FS)
    return {};
  const Address fixed = decoded.fixed_address();
  return {Operand::Kind::in_memory, general_register(operand.mem.base), size,
          fixed != 0 ? static_cast<Word>(fixed) : operand.mem.disp.value};
}

/// The low four bits of the opcode of a jcc or a setcc name its condition.
void read_condition(unsigned opcode, Instruction& instruction) {
  constexpr std::array by_pair{Condition::unknown, Condition::below,  Condition::equal,
                               Condition::above,   Condition::less,   Condition::unknown,
                               Condition::less,    Condition::greater};
  instruction.condition = by_pair[opcode >> 1U & 7U];
  const bool is_opposite =
      instruction.condition == Condition::above || instruction.condition == Condition::greater;
  instruction.is_negated = ((opcode & 1U) != 0) != is_opposite;
}

/// The slot through which a stub of the linkage table jumps, or 0 if there is no stub here.
Address slot_behind(const Image& image, Address code) {
  Decoded stub;
  if (!image.code.contains(code) || !stub.read(code)) return 0;
  if (stub.is.mnemonic == ZYDIS_MNEMONIC_ENDBR64 && !stub.read(stub.next())) return 0;
  return stub.is.mnemonic == ZYDIS_MNEMONIC_JMP ? stub.fixed_address() : 0;
}

/// Returns whether it is an instruction that changes the flow of control.
bool read_transfer(const Image& image, const Decoded& decoded, Instruction& instruction) {
  switch (decoded.is.meta.category) {
    case ZYDIS_CATEGORY_COND_BR:
      instruction.kind = Kind::branch;
      if (decoded.is.opcode < 0xe0) read_condition(decoded.is.opcode, instruction);
      break;
    case ZYDIS_CATEGORY_UNCOND_BR:
      instruction.kind = Kind::jump;
      break;
    case ZYDIS_CATEGORY_CALL:
      instruction.kind = Kind::call;
      break;
    case ZYDIS_CATEGORY_RET:
      instruction.kind = Kind::leave;
      return true;
    default:
      if (decoded.is.mnemonic == ZYDIS_MNEMONIC_UD2 || decoded.is.mnemonic == ZYDIS_MNEMONIC_UD1)
        instruction.kind = Kind::trap;
      return instruction.kind == Kind::trap;
  }
  if (decoded.all[0].type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
    instruction.target = decoded.next() + decoded.all[0].imm.value.s;
  if (instruction.kind == Kind::branch) return true;
  instruction.slot =
      instruction.target != 0 ? slot_behind(image, instruction.target) : decoded.fixed_address();
  return true;
}

void read_operation(const Decoded& decoded, Instruction& instruction) {
  const auto with_constant = [&](Kind kind, Word number) {
    instruction.kind = kind;
    instruction.from = {Operand::Kind::constant, no_register, sizeof(Word), number};
  };
  const bool is_on_itself = instruction.to.is_same_place(instruction.from);
  switch (decoded.is.mnemonic) {
    case ZYDIS_MNEMONIC_MOV:
      if (decoded.all[1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
          decoded.all[1].reg.value == ZYDIS_REGISTER_RSP && instruction.to.base == Assembler::rbp)
        return with_constant(Kind::move, frame_pointer_value);
      [[fallthrough]];
    case ZYDIS_MNEMONIC_MOVZX:
    case ZYDIS_MNEMONIC_MOVSX:
    case ZYDIS_MNEMONIC_MOVSXD:
    case ZYDIS_MNEMONIC_CDQE:
      instruction.kind = Kind::move;
      return;
    case ZYDIS_MNEMONIC_LEA:
      instruction.kind = Kind::take_address;
      return;
    case ZYDIS_MNEMONIC_ADD:
      instruction.kind = Kind::add;
      return;
    case ZYDIS_MNEMONIC_SUB:
      if (instruction.from.kind == Operand::Kind::constant)
        with_constant(Kind::add, -instruction.from.number);
      return;
    case ZYDIS_MNEMONIC_INC:
      return with_constant(Kind::add, 1);
    case ZYDIS_MNEMONIC_DEC:
      return with_constant(Kind::add, -1);
    case ZYDIS_MNEMONIC_AND:
      instruction.kind = Kind::bit_and;
      return;
    case ZYDIS_MNEMONIC_XOR:
      instruction.kind = Kind::bit_xor;
      if (is_on_itself) with_constant(Kind::move, 0);
      return;
    case ZYDIS_MNEMONIC_CMP:
      instruction.kind = Kind::compare;
      return;
    case ZYDIS_MNEMONIC_TEST: {
      // clang tests a bool by its lowest bit.
      const bool is_of_bool = instruction.to.size == 1 &&
                              instruction.from.kind == Operand::Kind::constant &&
                              instruction.from.number == 1;
      instruction.compares_lowest_bit = is_of_bool;
      if (is_on_itself || is_of_bool) with_constant(Kind::compare, 0);
      return;
    }
    default:
      if (decoded.is.meta.category != ZYDIS_CATEGORY_SETCC) return;
      instruction.kind = Kind::set;
      read_condition(decoded.is.opcode, instruction);
  }
}

Instruction instruction_of(const Image& image, const Decoded& decoded) {
  Instruction instruction{decoded.at, decoded.next()};
  if (read_transfer(image, decoded, instruction) || decoded.only_hints()) return instruction;
  const std::span operands = decoded.operands();
  if (!operands.empty()) instruction.to = operand_of(decoded, operands[0]);
  if (operands.size() > 1) instruction.from = operand_of(decoded, operands[1]);
  read_operation(decoded, instruction);
  const ZydisAccessedFlags& flags = *decoded.is.cpu_flags;
  instruction.compares = (flags.modified | flags.set_0 | flags.set_1 | flags.undefined) != 0;
  const auto is_written = [](const ZydisDecodedOperand& operand) {
    return (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0;
  };
  if (instruction.kind == Kind::other && (operands.empty() || !is_written(operands[0])))
    instruction.to = {};
  for (const ZydisDecodedOperand& operand : operands) {
    if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER && is_written(operand) &&
        general_register(operand.reg.value) != no_register)
      instruction.clobbers |= 1U << general_register(operand.reg.value);
  }
  return instruction;
}

}  // namespace

std::vector<Instruction> decode(const Image& image, Range function) {
  const std::optional<FunctionCode> unwinding = UnwindTables::of(image).function_at(function.begin);
  std::vector<Instruction> code;
  Decoded decoded;
  for (Address at = function.begin; at < function.end; at = decoded.next()) {
    if (!decoded.read(at)) return {};
    Instruction& instruction = code.emplace_back(instruction_of(image, decoded));
    if (instruction.kind != Kind::call || !unwinding) continue;
    const auto after = unwinding->landing_pads.upper_bound(instruction.next - 1);
    if (after != unwinding->landing_pads.begin())
      instruction.landing_pad = std::prev(after)->second;
  }
  return code;
}

}  // namespace rouse::core::flow
