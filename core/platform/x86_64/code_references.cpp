#include "core/platform/code_references.hpp"

#include <Zydis/Zydis.h>

#include <algorithm>

#include "core/platform/x86_64/decoded.hpp"

namespace rouse::core {
namespace {

/// Decodes no operands, which makes a sweep over a whole program several times faster.
class Skimmer {
 public:
  Skimmer() {
    ZydisDecoderInit(&decoder_, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    ZydisDecoderEnableMode(&decoder_, ZYDIS_DECODER_MODE_MINIMAL, ZYAN_TRUE);
  }

  bool read(Address code) {
    const bool is_valid = ZYAN_SUCCESS(ZydisDecoderDecodeInstruction(
        &decoder_, nullptr, pointer_to(code), ZYDIS_MAX_INSTRUCTION_LENGTH, &is_));
    next_ = code + is_.length;
    return is_valid;
  }

  [[nodiscard]] bool is(ZydisMnemonic mnemonic) const { return is_.mnemonic == mnemonic; }
  [[nodiscard]] Address next() const { return next_; }

  /// The target of a direct call or jump, or 0.
  [[nodiscard]] Address branch_target() const {
    return is_.raw.imm[0].is_relative != 0 ? next_ + is_.raw.imm[0].value.s : 0;
  }
  /// The address of an operand that is relative to rip, or 0.
  [[nodiscard]] Address fixed_address() const {
    constexpr int relative = 5;
    return is_.raw.disp.size != 0 && is_.raw.modrm.mod == 0 && is_.raw.modrm.rm == relative
               ? next_ + is_.raw.disp.value
               : 0;
  }
  /// The constant that it puts in edi, if it does.
  [[nodiscard]] std::optional<Word> first_argument() const {
    constexpr int move_to_edi = 0xbf;
    constexpr int edi = 7;
    const auto& raw = is_.raw;
    if (raw.rex.B != 0 || raw.rex.R != 0) return std::nullopt;
    if (is(ZYDIS_MNEMONIC_MOV) && is_.opcode == move_to_edi) return raw.imm[0].value.s;
    const bool clears =
        is(ZYDIS_MNEMONIC_XOR) && raw.modrm.mod == 3 && raw.modrm.reg == edi && raw.modrm.rm == edi;
    return clears ? std::optional<Word>{0} : std::nullopt;
  }

 private:
  ZydisDecoder decoder_{};
  ZydisDecodedInstruction is_{};
  Address next_ = 0;
};

/// The slot through which this code jumps at once, as a stub of the linkage table does; or 0.
Address slot_of_stub(Skimmer& stub, Address code) {
  if (!stub.read(code) || (stub.is(ZYDIS_MNEMONIC_ENDBR64) && !stub.read(stub.next()))) return 0;
  return stub.is(ZYDIS_MNEMONIC_JMP) ? stub.fixed_address() : 0;
}

/// Part of an object, by a register and an offset, or by its address.
struct Piece {
  ZydisRegister base;
  Address offset;
  unsigned size;
};

/// A value of 3, 5, 6 or 7 bytes is moved as a piece of 2 or 4 bytes and a smaller one after it.
bool has_split_value(const std::vector<Piece>& pieces) {
  return std::ranges::any_of(pieces, [&](const Piece& low) {
    return low.size <= sizeof(int) && std::ranges::any_of(pieces, [&](const Piece& high) {
             return high.base == low.base && high.offset == low.offset + low.size &&
                    high.size < low.size;
           });
  });
}

}  // namespace

std::vector<CodeReference> references_in(Range function, Range image_code) {
  std::vector<CodeReference> references;
  std::optional<Word> argument;
  Skimmer stub;
  Skimmer at;
  for (Address code = function.begin; code < function.end && at.read(code); code = at.next()) {
    if (at.is(ZYDIS_MNEMONIC_CALL) || at.is(ZYDIS_MNEMONIC_JMP)) {
      const Address target = at.branch_target();
      if (image_code.contains(target) && !function.contains(target)) {
        references.push_back({at.next() - 1, true, target, slot_of_stub(stub, target), argument});
      } else if (const Address slot = at.fixed_address()) {
        references.push_back({at.next() - 1, true, 0, slot, argument});
      }
      argument.reset();
    } else if (at.is(ZYDIS_MNEMONIC_LEA) && image_code.contains(at.fixed_address())) {
      references.push_back({at.next() - 1, false, at.fixed_address()});
    } else if (const std::optional<Word> constant = at.first_argument()) {
      argument = constant;
    }
  }
  return references;
}

AccessSurvey survey_accesses(Range function, const std::vector<Range>& globals) {
  constexpr unsigned vector_bits = 128;
  constexpr unsigned long_double_bits = 80;
  AccessSurvey survey;
  bool has_frame_pointer = false;
  bool shifts = false;
  std::vector<Piece> pieces;
  Decoded one{};
  for (Address code = function.begin; code < function.end && one.read(code); code = one.next()) {
    has_frame_pointer |= one.is.mnemonic == ZYDIS_MNEMONIC_MOV &&
                         one.uses_of(ZYDIS_REGISTER_RBP) + one.uses_of(ZYDIS_REGISTER_RSP) == 2;
    survey.has_odd_value |= one.is.meta.category == ZYDIS_CATEGORY_STRINGOP;
    shifts |= one.is.meta.category == ZYDIS_CATEGORY_SHIFT;
    const ZydisDecodedOperand* operand = one.memory();
    if (operand == nullptr || operand->mem.type != ZYDIS_MEMOP_TYPE_MEM || one.only_hints() ||
        is_in_control_block(*operand))
      continue;
    const ZydisRegister base = operand->mem.base;
    if (base == ZYDIS_REGISTER_RSP || (base == ZYDIS_REGISTER_RBP && has_frame_pointer)) {
      survey.has_odd_value |= base == ZYDIS_REGISTER_RSP && operand->mem.disp.value == 0 &&
                              operand->size >= vector_bits;
      continue;
    }
    const Address fixed = one.fixed_address();
    if (fixed != 0 &&
        std::ranges::none_of(globals, [&](const Range& range) { return range.contains(fixed); }))
      continue;
    pieces.push_back({base, fixed != 0 ? fixed : operand->mem.disp.value, operand->size / 8U});
    survey.has_odd_value |= operand->size == long_double_bits || operand->size > vector_bits;
    survey.has_lock |= one.has(ZYDIS_ATTRIB_HAS_LOCK) || one.is.mnemonic == ZYDIS_MNEMONIC_XCHG;
  }
  survey.leaves_its_frame = !pieces.empty();
  survey.has_odd_value |= shifts && has_split_value(pieces);
  return survey;
}

}  // namespace rouse::core
