#include "core/platform/x86_64/hidden_checks.hpp"

#include "core/platform/x86_64/hidden_emulation.hpp"
#include "core/platform/x86_64/status_flags.hpp"

namespace rouse::core {
namespace {

std::array<Address, 2> tested_register;

}  // namespace

void HiddenChecks::write_for_address(const Decoded& instruction) {
  const ZydisDecodedOperand* operand = instruction.memory();
  if (operand == nullptr || operand->mem.type != ZYDIS_MEMOP_TYPE_MEM || instruction.only_hints() ||
      (operand->mem.index == ZYDIS_REGISTER_NONE && !cache_.leaves_a_trail()))
    return;
  next_ = {{Site::Kind::hidden_address, instruction.at, maker_}};
  test_register(operand->mem.base, 64);
  test_register(operand->mem.index, 64);
  end_tests();
}

void HiddenChecks::write_before(const Decoded& instruction) {
  next_ = {{Site::Kind::hidden, instruction.at, maker_}};
  if (instruction.only_hints()) return;
  const bool reads_values = !hidden::ignores_values(instruction);
  // The registers come first, since a hidden address must not be followed.
  for (const ZydisDecodedOperand& operand : instruction.operands()) {
    if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY) {
      const unsigned bits =
          operand.mem.type == ZYDIS_MEMOP_TYPE_AGEN ? instruction.all[0].size : 64;
      test_register(operand.mem.base, bits);
      test_register(operand.mem.index, bits);
    } else if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER) {
      // A write of a byte would leave the rest of an old hidden value in the register.
      const bool is_tested =
          reads_values && (hidden::is_input(instruction, operand) || operand.size < 32);
      test_register(operand.reg.value, is_tested ? operand.size : 0);
    }
  }
  if (const ZydisDecodedOperand* operand = instruction.memory();
      operand != nullptr && reads_values && hidden::is_input(instruction, *operand))
    test_memory(instruction, *operand);
  if (const ZydisDecodedOperand* operand = instruction.memory();
      operand != nullptr && hidden::is_output(*operand))
    test_end_of_store(instruction, *operand);
  if (instruction.is.meta.category == ZYDIS_CATEGORY_STRINGOP &&
      instruction.is.operand_width < 32) {
    begin_test();
    next_.jumps.push_back(out_.jump(0));
  }
  if (maker_ == Maker::program && hidden::use_in(instruction)) {
    begin_test();
    out_.bytes({0x80, 0x3d});  // cmpb $0
    out_.distance(address_of(&hidden::Source::watch_of(instruction.at)) - 1);
    out_.bytes({0});
    step_aside_if(Assembler::not_equal);
  }
  end_tests();
}

void HiddenChecks::end_tests() {
  if (next_.jumps.empty()) return;
  if (next_.keeps_flags) restore_flags(out_);
  out_.load(Assembler::rax, rouse_spilled_rax);
  next_.site.field = out_.here();
  asides_.push_back(next_);
}

void HiddenChecks::write_after(const Decoded& instruction) {
  // A copy may bring another number with the same pattern.
  for (const ZydisDecodedOperand& operand : instruction.operands()) {
    const std::optional<unsigned> number = general_register_of(operand);
    if (!number || *number == Assembler::rsp || !hidden::is_output(operand) ||
        !hidden::ignores_values(instruction))
      continue;
    out_.bytes({0xc6, 0x05});  // movb $0
    out_.distance(address_of(&hidden::has_progression[*number]) - 1);
    out_.bytes({0});
  }
  if (!next_.jumps.empty()) asides_.back().site.past = out_.here();
}

void HiddenChecks::write_asides() {
  constexpr std::uint32_t kept_by_calls = 0xf028;
  for (const Aside& aside : asides_) {
    cache_.note_original(aside.site.code);
    for (const Address field : aside.jumps) Assembler::aim(field, out_.here());
    if (aside.keeps_flags) restore_flags(out_);
    const std::uint32_t kept = aside.registers & kept_by_calls;
    for (unsigned number = 0; number < hidden::kept_registers.size(); ++number) {
      if ((kept >> number & 1U) != 0) out_.store(hidden::kept_registers[number], number);
    }
    cache_.write_aside(aside.site, rouse_aside);
    for (unsigned number = 0; number < hidden::kept_registers.size(); ++number) {
      if ((kept >> number & 1U) != 0) out_.load(number, hidden::kept_registers[number]);
    }
    out_.bytes({0xff, 0x25});  // jmp *
    out_.distance(address_of(&hidden::next_copy));
  }
}

/// With 0 bits, the register is only noted as used.
void HiddenChecks::test_register(ZydisRegister part, unsigned bits) {
  const ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, part);
  const ZydisRegisterClass kind = ZydisRegisterGetClass(whole);
  const unsigned number = static_cast<std::uint8_t>(ZydisRegisterGetId(whole));
  if (kind == ZYDIS_REGCLASS_GPR64) next_.registers |= 1U << number;
  if (bits == 0 || whole == ZYDIS_REGISTER_RSP ||
      (kind != ZYDIS_REGCLASS_GPR64 && kind != ZYDIS_REGCLASS_ZMM))
    return;
  begin_test();
  if (kind == ZYDIS_REGCLASS_ZMM && (bits > 128 || number >= 16))
    return next_.jumps.push_back(out_.jump(0));
  if (kind == ZYDIS_REGCLASS_ZMM) {
    out_.bytes({0x40 | number >> 3U << 2U, 0x0f, 0x11, (number & 7U) << 3U | 5U});  // movups
    out_.distance(address_of(tested_register.data()));
  } else if (number != Assembler::rax) {
    out_.store(tested_register[0], number);
  }
  out_.point(Assembler::rax, whole == ZYDIS_REGISTER_RAX ? address_of(&rouse_spilled_rax)
                                                         : address_of(tested_register.data()));
  test_marks(bits);
}

void HiddenChecks::test_memory(const Decoded& instruction, const ZydisDecodedOperand& operand) {
  begin_test();
  out_.load(Assembler::rax, rouse_spilled_rax);
  instruction.compute_address(operand, out_);
  if (operand.size < 32) {
    out_.bytes({0x80, 0x38, hidden::text_byte});  // cmpb with (%rax)
    step_aside_if(Assembler::not_below);
    out_.bytes({0x48, 0x83, 0xe0, 0xfc});  // and $-4, %rax
  }
  test_marks(operand.size);
}

/// A store that ends inside an old hidden value would turn it into another.
void HiddenChecks::test_end_of_store(const Decoded& instruction,
                                     const ZydisDecodedOperand& operand) {
  begin_test();
  out_.load(Assembler::rax, rouse_spilled_rax);
  instruction.compute_address(operand, out_);
  out_.compute(ZYDIS_REGISTER_RAX, ZYDIS_REGISTER_NONE, 0, operand.size / 8);
  out_.bytes({0xa8, 3, 0x74, 0});  // test $3, %al; jz past the rest
  const Address rest = out_.here();
  out_.bytes({0x48, 0x83, 0xe0, 0xfc});  // and $-4, %rax
  test_marks(32);
  *pointer_to<std::uint8_t>(rest - 1) = static_cast<std::uint8_t>(out_.here() - rest);
}

/// Tests each 32 of the bits that rax points to.
void HiddenChecks::test_marks(unsigned bits) {
  constexpr unsigned widest = 512;
  for (unsigned at = 0; at == 0 || at + 4 <= std::min(bits, widest) / 8; at += 4) {
    out_.bytes({0x66, 0x81, 0x78, at + 2});  // cmpw with at+2(%rax)
    out_.value(hidden::mark);
    step_aside_if(Assembler::equal);
  }
}

void HiddenChecks::begin_test() {
  if (!next_.jumps.empty()) return;
  out_.store(rouse_spilled_rax, Assembler::rax);
  next_.keeps_flags = live_flags(next_.site.code) != 0;
  if (next_.keeps_flags) save_flags(out_);
}

void HiddenChecks::step_aside_if(Assembler::Condition condition) {
  next_.jumps.push_back(out_.jump_if(condition));
}

}  // namespace rouse::core
