#include "core/platform/x86_64/poison_checks.hpp"

#include "core/platform/poison.hpp"
#include "core/platform/x86_64/status_flags.hpp"

namespace rouse::core {
namespace {

using Action = PoisonChecks::Action;

Address poisoned_result = 0;
Address borrowed_rcx = 0;
Address borrowed_rdi = 0;

bool is_vector(const ZydisDecodedOperand& operand) {
  return operand.type == ZYDIS_OPERAND_TYPE_REGISTER &&
         ZydisRegisterGetClass(operand.reg.value) == ZYDIS_REGCLASS_XMM;
}

/// Whether the next instruction that looks at the flags is a branch.
bool decides_branch(const Decoded& instruction) {
  constexpr int most_between = 4;
  Decoded later = instruction;
  for (int i = 0; i <= most_between && later.read(later.next()); ++i) {
    if (later.is.meta.category == ZYDIS_CATEGORY_COND_BR) return true;
    if (later.is.meta.branch_type != ZYDIS_BRANCH_TYPE_NONE || later.is.cpu_flags->tested != 0 ||
        later.is.cpu_flags->modified != 0)
      break;
  }
  return false;
}

bool is_on_itself(const Decoded& instruction) {
  return instruction.is.operand_count_visible == 2 &&
         instruction.all[1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
         instruction.all[0].type == ZYDIS_OPERAND_TYPE_REGISTER &&
         instruction.all[0].reg.value == instruction.all[1].reg.value;
}

bool has_constant_bit(const Decoded& instruction) {
  return instruction.all[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE &&
         instruction.all[1].imm.value.u <= 1;
}

bool branches_by_constant(const Decoded& instruction) {
  const bool has_constant = instruction.all[1].type == ZYDIS_OPERAND_TYPE_IMMEDIATE;
  return (instruction.is_one_of({ZYDIS_MNEMONIC_CMP})
              ? has_constant
              : instruction.is_one_of({ZYDIS_MNEMONIC_TEST}) &&
                    (has_constant_bit(instruction) || is_on_itself(instruction))) &&
         decides_branch(instruction);
}

/// A number of 8 or 16 bits cannot carry a pattern, so its word is tested where it is loaded, if
/// all that follows is a branch by a constant.
bool loads_deciding_part(const Decoded& instruction) {
  if (branches_by_constant(instruction)) return true;
  if (!instruction.is_one_of({ZYDIS_MNEMONIC_MOV, ZYDIS_MNEMONIC_MOVZX, ZYDIS_MNEMONIC_MOVSX}))
    return false;
  const std::optional<unsigned> loaded = general_register_of(instruction.all[0]);
  constexpr int most_between = 2;
  Decoded later = instruction;
  for (int i = 0; loaded && i <= most_between && later.read(later.next()); ++i) {
    if (general_register_of(later.all[0]) != loaded) break;
    if (branches_by_constant(later)) return true;
    const bool extends = later.is_one_of({ZYDIS_MNEMONIC_MOVZX, ZYDIS_MNEMONIC_MOVSX}) &&
                         general_register_of(later.all[1]) == loaded;
    if (!extends &&
        !(later.is_one_of({ZYDIS_MNEMONIC_XOR, ZYDIS_MNEMONIC_AND}) && has_constant_bit(later)))
      break;
  }
  return false;
}

/// These keep the rest of the register that they write, which is no input.
bool converts(const Decoded& instruction) {
  return instruction.is_one_of({ZYDIS_MNEMONIC_CVTSS2SD, ZYDIS_MNEMONIC_CVTSD2SS,
                                ZYDIS_MNEMONIC_CVTSI2SS, ZYDIS_MNEMONIC_CVTSI2SD,
                                ZYDIS_MNEMONIC_CVTTSS2SI, ZYDIS_MNEMONIC_CVTTSD2SI});
}

/// Its operands are the divisor, and then rax and rdx, which get the results.
bool divides(const Decoded& instruction) {
  return instruction.is_one_of({ZYDIS_MNEMONIC_DIV, ZYDIS_MNEMONIC_IDIV});
}

std::optional<Action> action_for(const Decoded& instruction) {
  const auto if_it_decides = [&] {
    return decides_branch(instruction) ? std::optional{Action::report} : std::nullopt;
  };
  if (converts(instruction) || divides(instruction) ||
      instruction.is_one_of({ZYDIS_MNEMONIC_ADDSS, ZYDIS_MNEMONIC_ADDSD, ZYDIS_MNEMONIC_SUBSS,
                             ZYDIS_MNEMONIC_SUBSD, ZYDIS_MNEMONIC_MULSS, ZYDIS_MNEMONIC_MULSD,
                             ZYDIS_MNEMONIC_DIVSS, ZYDIS_MNEMONIC_DIVSD}))
    return Action::pass_on;
  const ZydisDecodedOperand& second = instruction.all[1];
  switch (instruction.is.mnemonic) {
    case ZYDIS_MNEMONIC_TEST:
      return is_on_itself(instruction) ? if_it_decides() : std::nullopt;
    case ZYDIS_MNEMONIC_CMP:
    case ZYDIS_MNEMONIC_COMISS:
    case ZYDIS_MNEMONIC_COMISD:
    case ZYDIS_MNEMONIC_UCOMISS:
    case ZYDIS_MNEMONIC_UCOMISD:
      return if_it_decides();
    case ZYDIS_MNEMONIC_AND:
    case ZYDIS_MNEMONIC_OR:
      return Action::spoil;
    // These scale an index. Other shifts may be taking bit-fields apart.
    case ZYDIS_MNEMONIC_SHL:
      if (second.type != ZYDIS_OPERAND_TYPE_IMMEDIATE || second.imm.value.u > 6 ||
          instruction.all[0].size != 64)
        return std::nullopt;
      break;
    case ZYDIS_MNEMONIC_LEA:
      // An address that is about to be announced keeps enough of a pattern as it is.
      if (second.mem.index == ZYDIS_REGISTER_NONE &&
          instruction.all[0].reg.value == ZYDIS_REGISTER_RDI)
        return std::nullopt;
      return Action::pass_on;
    case ZYDIS_MNEMONIC_IMUL:
    case ZYDIS_MNEMONIC_SUB:
      if (instruction.is.operand_count_visible == 1 ||
          (is_on_itself(instruction) && instruction.is.mnemonic == ZYDIS_MNEMONIC_SUB))
        return std::nullopt;
      break;
    case ZYDIS_MNEMONIC_ADD:
    case ZYDIS_MNEMONIC_INC:
    case ZYDIS_MNEMONIC_DEC:
      break;
    default:
      return std::nullopt;
  }
  return live_flags(instruction.next()) == 0 ? Action::pass_on : if_it_decides();
}

void compare_with_constant(Assembler& out, unsigned number, std::uint32_t constant) {
  if (number > Assembler::rdi) out.bytes({0x41});
  out.bytes({0x81, 0xf8 | (number & 7U)});
  out.value(constant);
}

}  // namespace

void PoisonChecks::write_before(const Decoded& instruction) {
  if (maker_ == Maker::engine || instruction.only_hints() ||
      instruction.has(ZYDIS_ATTRIB_HAS_LOCK) ||
      instruction.is.meta.category == ZYDIS_CATEGORY_STRINGOP)
    return;
  const ZydisDecodedOperand* memory = instruction.memory();
  if (memory != nullptr && memory->mem.type == ZYDIS_MEMOP_TYPE_MEM && memory->size < 32) {
    if ((memory->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0)
      return spoil_word_around(instruction, *memory);
    if (maker_ == Maker::program && loads_deciding_part(instruction) &&
        live_flags(instruction.at) == 0)
      test(instruction, *memory, Action::report);
    return;
  }
  // The C++ library is given the members of strings and the like, and would act on them wildly.
  if ((maker_ != Maker::program && maker_ != Maker::library) || instruction.is.operand_count == 0 ||
      instruction.all[0].size < 32 || general_register_of(instruction.all[0]) == Assembler::rsp)
    return;
  const std::optional<Action> action = action_for(instruction);
  if (!action || live_flags(instruction.at) != 0) return;
  if (converts(instruction)) return test(instruction, instruction.all[1], *action);
  if (action == Action::spoil) return test(instruction, instruction.all[0], *action);
  test_inputs(instruction, *action);
}

void PoisonChecks::test_inputs(const Decoded& instruction, Action action) {
  const std::size_t count = divides(instruction)        ? 2
                            : is_on_itself(instruction) ? 1
                                                        : instruction.is.operand_count_visible;
  for (const ZydisDecodedOperand& operand : instruction.operands().first(count)) {
    if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY && operand.mem.type == ZYDIS_MEMOP_TYPE_AGEN) {
      ZydisDecodedOperand part = instruction.all[0];
      for (const ZydisRegister term : {operand.mem.base, operand.mem.index}) {
        part.reg.value = term;
        if (general_register_of(part).value_or(Assembler::rsp) != Assembler::rsp)
          test(instruction, part, action);
      }
    } else if (operand.type != ZYDIS_OPERAND_TYPE_IMMEDIATE &&
               (operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0) {
      test(instruction, operand, action);
    }
  }
}

void PoisonChecks::test(const Decoded& instruction, const ZydisDecodedOperand& operand,
                        Action action) {
  Aside aside{instruction.at, action, operand};
  const std::optional<unsigned> number = general_register_of(operand);
  if (!number) {
    out_.store(rouse_spilled_rax, Assembler::rax);
    load(instruction, operand);
  }
  for (std::size_t i = 0; i < poison::patterns.size(); ++i) {
    compare_with_constant(out_, number.value_or(Assembler::rax), poison::patterns[i]);
    aside.jumps[i] = out_.jump_if(Assembler::equal);
  }
  if (!number) out_.load(Assembler::rax, rouse_spilled_rax);
  aside.resumed = out_.here();
  asides_.push_back(aside);
}

/// Leaves the operand in rax, or for a narrow one its word.
void PoisonChecks::load(const Decoded& instruction, const ZydisDecodedOperand& operand) {
  if (const std::optional<unsigned> number = general_register_of(operand))
    return out_.bytes({0x48 | *number >> 3U << 2U, 0x89, 0xc0 | (*number & 7U) << 3U});
  if (is_vector(operand)) {
    const unsigned number = operand.reg.value - ZYDIS_REGISTER_XMM0;
    return out_.bytes({0x66, 0x48 | number >> 3U << 2U, 0x0f, 0x7e, 0xc0 | (number & 7U) << 3U});
  }
  instruction.compute_address(operand, out_);
  if (operand.size < 32) out_.bytes({0x48, 0x83, 0xe0, 0xfc});  // and $-4, %rax
  if (operand.size == 64) out_.bytes({0x48});
  out_.bytes({0x8b, 0x00});  // mov (%rax), %rax
}

/// Stores `poisoned_result`. rax has been spilled, and is restored unless it is the operand.
void PoisonChecks::store_result(const Decoded& instruction, const ZydisDecodedOperand& operand) {
  const unsigned wide = operand.size == 64 ? 0x48 : 0x40;
  out_.load(Assembler::rax, rouse_spilled_rax);
  if (const std::optional<unsigned> number = general_register_of(operand)) {
    out_.bytes({wide | *number >> 3U << 2U, 0x8b, (*number & 7U) << 3U | 5U});
    out_.distance(address_of(&poisoned_result));
    return;
  }
  if (is_vector(operand)) {
    const unsigned number = operand.reg.value - ZYDIS_REGISTER_XMM0;
    out_.bytes({0x40 | number >> 3U << 2U, 0x0f, 0x12, (number & 7U) << 3U | 5U});  // movlps
    out_.distance(address_of(&poisoned_result));
    return;
  }
  instruction.compute_address(operand, out_);
  out_.store(borrowed_rcx, Assembler::rcx);
  out_.load(Assembler::rcx, poisoned_result);
  out_.bytes({wide, 0x89, 0x08});  // mov %rcx, (%rax)
  out_.load(Assembler::rcx, borrowed_rcx);
  out_.load(Assembler::rax, rouse_spilled_rax);
}

/// A byte that is stored could equal the one that it replaces, and would then seem unwritten.
void PoisonChecks::spoil_word_around(const Decoded& instruction,
                                     const ZydisDecodedOperand& operand) {
  const bool keeps_flags = live_flags(instruction.at) != 0;
  out_.store(rouse_spilled_rax, Assembler::rax);
  if (keeps_flags) {
    save_flags(out_);
    out_.load(Assembler::rax, rouse_spilled_rax);
  }
  instruction.compute_address(operand, out_);
  out_.bytes({0x48, 0x83, 0xe0, 0xfc});  // and $-4, %rax
  for (const std::uint32_t pattern : poison::patterns) {
    out_.bytes({0x81, 0x38});  // cmpl with (%rax)
    out_.value(pattern);
    out_.bytes({0x75, 6, 0xc7, 0x00});  // jne past the movl to (%rax)
    out_.value(poison::spent);
  }
  if (keeps_flags) restore_flags(out_);
  out_.load(Assembler::rax, rouse_spilled_rax);
}

void PoisonChecks::write_after(const Decoded& instruction) {
  for (auto aside = asides_.rbegin(); aside != asides_.rend() && aside->code == instruction.at;
       ++aside)
    aside->past = out_.here();
  if (maker_ == Maker::program) fill_frame(instruction);
}

void PoisonChecks::fill_frame(const Decoded& instruction) {
  constexpr Word most_stores = 12;
  constexpr Word largest_fill = 0x10000;
  const ZydisDecodedOperand& amount = instruction.all[1];
  if (!instruction.is_one_of({ZYDIS_MNEMONIC_SUB, ZYDIS_MNEMONIC_ADD}) ||
      general_register_of(instruction.all[0]) != Assembler::rsp ||
      amount.type != ZYDIS_OPERAND_TYPE_IMMEDIATE)
    return;
  const Word size = amount.imm.value.s * (instruction.is.mnemonic == ZYDIS_MNEMONIC_SUB ? 1 : -1);
  const Word words = std::min(size, largest_fill) / Word{sizeof(Address)};
  if (words <= 1 || !guide_.has_fresh_frames(instruction.at)) return;
  const Word first = size - words * Word{sizeof(Address)};
  out_.store(rouse_spilled_rax, Assembler::rax);
  if (words > most_stores) {
    out_.store(borrowed_rcx, Assembler::rcx);
    out_.store(borrowed_rdi, Assembler::rdi);
    out_.compute(ZYDIS_REGISTER_RSP, ZYDIS_REGISTER_NONE, 0, first);
    out_.bytes({0x48, 0x89, 0xc7});  // mov %rax, %rdi
    out_.set(Assembler::rcx, words);
  }
  out_.set(Assembler::rax, poison::doubled(poison::unwritten));
  if (words > most_stores) {
    out_.bytes({0xf3, 0x48, 0xab});  // rep stosq
    out_.load(Assembler::rdi, borrowed_rdi);
    out_.load(Assembler::rcx, borrowed_rcx);
  } else {
    for (unsigned word = 0; word < words; ++word)
      out_.bytes({0x48, 0x89, 0x44, 0x24, word * 8});  // mov %rax, offset(%rsp)
  }
  out_.load(Assembler::rax, rouse_spilled_rax);
}

void PoisonChecks::write_asides() {
  for (const Aside& aside : asides_) write_aside(aside);
}

void PoisonChecks::write_aside(const Aside& aside) {
  Decoded instruction;
  instruction.read(aside.code);
  cache_.note_original(aside.code);
  for (const Address field : aside.jumps) Assembler::aim(field, out_.here());
  if (general_register_of(aside.operand)) {
    out_.store(rouse_spilled_rax, Assembler::rax);
    load(instruction, aside.operand);
  }
  const Address upper_half = address_of(&poisoned_result) + sizeof(std::uint32_t);
  out_.store(poisoned_result, Assembler::rax);
  if (aside.operand.size == 64) {
    out_.bytes({0x39, 0x05});  // cmp %eax with the upper half
    out_.distance(upper_half);
    const Address if_doubled = out_.jump_if(Assembler::equal);
    out_.bytes({0x83, 0x3d});  // cmpl $-1
    out_.distance(upper_half - 1);
    out_.bytes({0xff});
    const Address if_extended = out_.jump_if(Assembler::equal);
    out_.load(Assembler::rax, rouse_spilled_rax);
    out_.jump(aside.resumed);
    for (const Address field : {if_doubled, if_extended}) Assembler::aim(field, out_.here());
  }
  switch (aside.action) {
    case Action::report:
      cache_.write_aside({Site::Kind::poison, aside.code}, rouse_aside);
      break;
    case Action::pass_on:
      out_.bytes({0x89, 0x05});  // mov %eax to the upper half
      out_.distance(upper_half);
      if (divides(instruction)) store_result(instruction, instruction.all[2]);
      store_result(instruction, instruction.all[divides(instruction) ? 1 : 0]);
      break;
    case Action::spoil:
      out_.set(Assembler::rax, poison::doubled(poison::spent));
      out_.store(poisoned_result, Assembler::rax);
      store_result(instruction, aside.operand);
      break;
  }
  out_.jump(aside.action == Action::pass_on ? aside.past : aside.resumed);
}

}  // namespace rouse::core
