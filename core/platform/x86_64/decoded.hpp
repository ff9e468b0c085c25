#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "core/platform/x86_64/assembler.hpp"

namespace rouse::core {

/// Whether the operand lies in the thread's control block. Thread-local variables lie below the
/// thread pointer, and do not count.
inline bool is_in_control_block(const ZydisDecodedOperand& operand) {
  return operand.mem.segment == ZYDIS_REGISTER_FS && operand.mem.base == ZYDIS_REGISTER_NONE &&
         operand.mem.index == ZYDIS_REGISTER_NONE && operand.mem.disp.value >= 0;
}

/// The number of the general register that the operand is, or is a part of.
inline std::optional<unsigned> general_register_of(const ZydisDecodedOperand& operand) {
  if (operand.type != ZYDIS_OPERAND_TYPE_REGISTER) return std::nullopt;
  const ZydisRegister whole =
      ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, operand.reg.value);
  if (ZydisRegisterGetClass(whole) != ZYDIS_REGCLASS_GPR64) return std::nullopt;
  return ZydisRegisterGetId(whole);
}

/// One instruction.
struct Decoded {
  Address at;
  ZydisDecodedInstruction is;
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> all;

  bool read(Address code) {
    ZydisDecoder decoder;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    at = code;
    return ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, pointer_to(code),
                                               ZYDIS_MAX_INSTRUCTION_LENGTH, &is, all.data()));
  }

  [[nodiscard]] Address next() const { return at + is.length; }
  [[nodiscard]] bool has(ZydisInstructionAttributes attributes) const {
    return (is.attributes & attributes) != 0;
  }
  [[nodiscard]] bool is_one_of(std::initializer_list<ZydisMnemonic> list) const {
    return std::ranges::count(list, is.mnemonic) > 0;
  }
  /// Where it jumps or calls, or 0 if it does neither or that is computed.
  [[nodiscard]] Address direct_target() const {
    return is.raw.imm[0].is_relative != 0 ? next() + is.raw.imm[0].value.s : 0;
  }
  /// The word of the offset table by which this call or a stub behind it leaves the image, or 0.
  [[nodiscard]] Address slot_called() const {
    Decoded stub;
    if (direct_target() == 0) return fixed_address();
    if (!stub.read(direct_target())) return 0;
    if (stub.is.mnemonic == ZYDIS_MNEMONIC_ENDBR64 && !stub.read(stub.next())) return 0;
    return stub.is.mnemonic == ZYDIS_MNEMONIC_JMP ? stub.fixed_address() : 0;
  }
  [[nodiscard]] std::span<const ZydisDecodedOperand> operands() const {
    return {all.data(), is.operand_count};
  }
  /// The explicit memory operand, if there is one.
  [[nodiscard]] const ZydisDecodedOperand* memory() const {
    for (const ZydisDecodedOperand& operand : operands()) {
      if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY &&
          operand.visibility != ZYDIS_OPERAND_VISIBILITY_HIDDEN)
        return &operand;
    }
    return nullptr;
  }
  /// The address of an operand that is relative to rip, or 0.
  [[nodiscard]] Address fixed_address() const {
    const ZydisDecodedOperand* operand = memory();
    return operand != nullptr && operand->mem.base == ZYDIS_REGISTER_RIP
               ? next() + operand->mem.disp.value
               : 0;
  }
  [[nodiscard]] int uses_of(ZydisRegister wanted) const {
    return std::count_if(
        operands().begin(), operands().end(), [&](const ZydisDecodedOperand& operand) {
          return operand.type == ZYDIS_OPERAND_TYPE_REGISTER &&
                 ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, operand.reg.value) ==
                     wanted;
        });
  }
  [[nodiscard]] bool only_hints() const {
    const ZydisInstructionCategory category = is.meta.category;
    return category == ZYDIS_CATEGORY_NOP || category == ZYDIS_CATEGORY_WIDENOP ||
           category == ZYDIS_CATEGORY_PREFETCH;
  }

  /// Writes code that leaves the address of its `memory` operand in rax.
  void compute_address(const ZydisDecodedOperand& operand, Assembler& out) const {
    if (const Address fixed = fixed_address()) return out.set(Assembler::rax, fixed);
    if (operand.mem.base == ZYDIS_REGISTER_NONE && operand.mem.index == ZYDIS_REGISTER_NONE) {
      out.set(Assembler::rax, operand.mem.disp.value);
    } else {
      out.compute(operand.mem.base, operand.mem.index, operand.mem.scale, operand.mem.disp.value);
    }
    if (operand.mem.segment != ZYDIS_REGISTER_FS) return;
    static Address borrowed = 0;
    out.store(borrowed, Assembler::rcx);
    out.bytes({0x64, 0x48, 0x8b, 0x0c, 0x25, 0, 0, 0, 0});  // mov %fs:0, %rcx
    out.compute(ZYDIS_REGISTER_RAX, ZYDIS_REGISTER_RCX, 1, 0);
    out.load(Assembler::rcx, borrowed);
  }
};

}  // namespace rouse::core
