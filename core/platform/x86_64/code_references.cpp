#include "core/platform/code_references.hpp"

#include <Zydis/Zydis.h>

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

}  // namespace rouse::core
