#include "core/platform/x86_64/status_flags.hpp"

namespace rouse::core {
namespace {

Address spilled_flags = 0;

ZydisAccessedFlagsMask read_among(ZydisAccessedFlagsMask flags, Address code,
                                  int most_instructions) {
  ZydisDecoder decoder;
  ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
  ZydisAccessedFlagsMask read = 0;
  for (int left = most_instructions; left > 0 && flags != 0; --left) {
    ZydisDecodedInstruction next;
    if (!ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(&decoder, nullptr, pointer_to(code),
                                                    ZYDIS_MAX_INSTRUCTION_LENGTH, &next)))
      break;
    const ZydisInstructionCategory category = next.meta.category;
    if (category == ZYDIS_CATEGORY_CALL || category == ZYDIS_CATEGORY_RET) return read;
    read |= next.cpu_flags->tested & flags;
    code += next.length;
    if (next.meta.branch_type != ZYDIS_BRANCH_TYPE_NONE) {
      if (next.raw.imm[0].is_relative == 0) break;
      if (category == ZYDIS_CATEGORY_COND_BR) read |= read_among(flags & ~read, code, left / 2);
      code += next.raw.imm[0].value.s;
    }
    // A shift by cl may be one by 0, which leaves the flags that it is said to set.
    const bool is_shift_by_count = category == ZYDIS_CATEGORY_SHIFT && next.opcode != 0xd2 &&
                                   next.opcode != 0xd3 &&
                                   next.opcode_map == ZYDIS_OPCODE_MAP_DEFAULT;
    const bool compares_floats =
        next.opcode_map == ZYDIS_OPCODE_MAP_0F && (next.opcode == 0x2e || next.opcode == 0x2f);
    if (category == ZYDIS_CATEGORY_BINARY || category == ZYDIS_CATEGORY_LOGICAL ||
        is_shift_by_count || compares_floats) {
      const ZydisAccessedFlags& own = *next.cpu_flags;
      flags &= ~(own.modified | own.set_0 | own.set_1 | own.undefined);
    }
  }
  return read | flags;
}

}  // namespace

ZydisAccessedFlagsMask live_flags(Address code) {
  constexpr int most_instructions = 96;
  return read_among(ZYDIS_CPUFLAG_CF | ZYDIS_CPUFLAG_PF | ZYDIS_CPUFLAG_AF | ZYDIS_CPUFLAG_ZF |
                        ZYDIS_CPUFLAG_SF | ZYDIS_CPUFLAG_OF,
                    code, most_instructions);
}

void save_flags(Assembler& out) {
  out.bytes({0x9f, 0x0f, 0x90, 0xc0});  // lahf; seto %al
  out.store(spilled_flags, Assembler::rax);
}

void restore_flags(Assembler& out) {
  out.load(Assembler::rax, spilled_flags);
  out.bytes({0x04, 0x7f, 0x9e});  // add $0x7f, %al; sahf
}

}  // namespace rouse::core
