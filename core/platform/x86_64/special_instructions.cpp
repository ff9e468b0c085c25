#include "core/platform/x86_64/special_instructions.hpp"

#include <algorithm>
#include <array>

namespace rouse::core {

bool is_refused(const Decoded& instruction) {
  constexpr std::array refused{
      ZYDIS_MNEMONIC_SYSCALL, ZYDIS_MNEMONIC_SYSENTER, ZYDIS_MNEMONIC_INT,
      ZYDIS_MNEMONIC_RDRAND,  ZYDIS_MNEMONIC_RDSEED,   ZYDIS_MNEMONIC_RDTSC,
      ZYDIS_MNEMONIC_RDTSCP,  ZYDIS_MNEMONIC_RDPID,    ZYDIS_MNEMONIC_WRGSBASE,
      ZYDIS_MNEMONIC_RDPMC,   ZYDIS_MNEMONIC_WRFSBASE, ZYDIS_MNEMONIC_XBEGIN};
  const ZydisDecodedOperand* memory = instruction.memory();
  return std::count(refused.begin(), refused.end(), instruction.is.mnemonic) > 0 ||
         instruction.is.meta.branch_type == ZYDIS_BRANCH_TYPE_FAR ||
         (memory != nullptr && memory->mem.type == ZYDIS_MEMOP_TYPE_VSIB);
}

std::optional<Site::Kind> emulation_of(const Decoded& instruction) {
  if (instruction.is.mnemonic == ZYDIS_MNEMONIC_SYSCALL) return Site::Kind::system_call;
  if (instruction.is.mnemonic == ZYDIS_MNEMONIC_RDTSC) return Site::Kind::clock;
  if (instruction.is.mnemonic == ZYDIS_MNEMONIC_RDTSCP) return Site::Kind::clock_and_processor;
  return std::nullopt;
}

/// The canary of the stack protector does not count, since it is the same in every thread.
bool uses_thread_pointer(const Decoded& instruction) {
  constexpr Word canary = 0x28;
  const ZydisDecodedOperand* memory = instruction.memory();
  return instruction.is.mnemonic == ZYDIS_MNEMONIC_RDFSBASE ||
         (memory != nullptr && memory->mem.segment == ZYDIS_REGISTER_FS &&
          !(is_in_control_block(*memory) && memory->mem.disp.value == canary));
}

bool loads_stack_pointer(const Decoded& instruction) {
  const auto is_in_frame = [](ZydisRegister base) {
    return base == ZYDIS_REGISTER_RSP || base == ZYDIS_REGISTER_RBP;
  };
  const auto is_stack_pointer = [](const ZydisDecodedOperand& operand) {
    return operand.type == ZYDIS_OPERAND_TYPE_REGISTER && operand.reg.value == ZYDIS_REGISTER_RSP;
  };
  const ZydisDecodedOperand& source = instruction.all[1];
  switch (instruction.is.mnemonic) {
    case ZYDIS_MNEMONIC_MOV:
      return is_stack_pointer(instruction.all[0]) &&
             !(source.type == ZYDIS_OPERAND_TYPE_REGISTER && is_in_frame(source.reg.value));
    case ZYDIS_MNEMONIC_LEA:
      return is_stack_pointer(instruction.all[0]) && !is_in_frame(source.mem.base);
    case ZYDIS_MNEMONIC_XCHG:
      return is_stack_pointer(instruction.all[0]) || is_stack_pointer(source);
    default:
      return instruction.is.mnemonic == ZYDIS_MNEMONIC_POP && is_stack_pointer(instruction.all[0]);
  }
}

std::optional<int> fence_order(const Decoded& instruction) {
  const ZydisDecodedOperand* memory = instruction.memory();
  if (instruction.is.mnemonic == ZYDIS_MNEMONIC_MFENCE ||
      (instruction.has(ZYDIS_ATTRIB_HAS_LOCK) && memory != nullptr &&
       memory->mem.base == ZYDIS_REGISTER_RSP && instruction.is.mnemonic != ZYDIS_MNEMONIC_AND &&
       instruction.all[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE &&
       instruction.all[1].imm.value.u == 0 &&
       instruction.is.meta.category != ZYDIS_CATEGORY_BITBYTE))
    return __ATOMIC_SEQ_CST;
  if (instruction.is.mnemonic == ZYDIS_MNEMONIC_SFENCE) return __ATOMIC_RELEASE;
  if (instruction.is.mnemonic == ZYDIS_MNEMONIC_LFENCE) return __ATOMIC_ACQUIRE;
  return std::nullopt;
}

}  // namespace rouse::core
