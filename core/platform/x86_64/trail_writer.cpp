#include "core/platform/x86_64/trail_writer.hpp"

#include <utility>

#include "core/platform/layout.hpp"

namespace rouse::core::trail {
namespace {

struct Note {
  Address address : 48;
  Address size : 15;
  Address overwrites : 1;
};

/// The notes fill an aligned block, so that the cursor's low bits tell when it is full.
constexpr std::size_t block_size = 0x10000;
std::array<std::byte, 2 * block_size> room_for_notes;
const Address first_note = (address_of(room_for_notes.data()) | (block_size - 1)) + 1;
Address next_note = first_note;
Address first_compared = 0;

/// For each value of a word's sixth byte, whether the word could point into the arena. Copies use
/// tables because a comparison would change the flags.
const std::array<std::uint8_t, 256> may_be_pointer = [] {
  std::array<std::uint8_t, 256> table{};
  for (Address top = layout::arena.begin >> 40U; top <= layout::arena.end >> 40U; ++top)
    table[top] = 1;
  return table;
}();
/// For each value of an address's lowest byte, that byte rounded down to a multiple of 8.
const std::array<std::uint8_t, 256> aligned_bytes = [] {
  std::array<std::uint8_t, 256> table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte)
    table[byte] = byte & ~(sizeof(Address) - 1);
  return table;
}();
Address operand_value = 0;

bool is_among(ZydisMnemonic mnemonic, std::initializer_list<ZydisMnemonic> list) {
  return std::count(list.begin(), list.end(), mnemonic) > 0;
}

bool is_flat_memory(const ZydisDecodedOperand& operand) {
  return operand.type == ZYDIS_OPERAND_TYPE_MEMORY && operand.mem.type == ZYDIS_MEMOP_TYPE_MEM &&
         operand.mem.segment != ZYDIS_REGISTER_GS;
}

class TrailWriter {
 public:
  TrailWriter(const Decoded& instruction, CodeCache& cache)
      : instruction_(instruction), cache_(cache), out_(cache.out()) {}

  void note_memory() {
    if (instruction_.only_hints()) return;
    if (const ZydisDecodedOperand* operand = instruction_.memory();
        operand != nullptr && is_flat_memory(*operand))
      note_operand(*operand);
  }

  void note_stack() {
    constexpr Word word = sizeof(Address);
    const ZydisInstructionCategory category = instruction_.is.meta.category;
    const auto note_word = [&](ZydisRegister base, Word offset, bool overwrites) {
      cache_.write_spills();
      out_.compute(base, ZYDIS_REGISTER_NONE, 0, offset);
      add_note(word, overwrites);
    };
    if (category == ZYDIS_CATEGORY_PUSH || category == ZYDIS_CATEGORY_CALL)
      note_word(ZYDIS_REGISTER_RSP, -word, true);
    if (category == ZYDIS_CATEGORY_POP || category == ZYDIS_CATEGORY_RET)
      note_word(ZYDIS_REGISTER_RSP, 0, false);
    if (instruction_.is.mnemonic == ZYDIS_MNEMONIC_LEAVE) note_word(ZYDIS_REGISTER_RBP, 0, false);
  }

  void note_string() {
    Site site{Site::Kind::trail_string};
    site.repeats =
        instruction_.has(ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE);
    site.describe_string(instruction_.operands());
    out_.store(rouse_spilled_rax, Assembler::rax);
    cache_.write_aside(site, rouse_aside);
  }

  /// Reports the operands that could be heap addresses used as numbers. Copying a whole word, or
  /// adding to it, leaves a pointer a pointer and is not reported.
  void note_numbers() {
    const ZydisMnemonic mnemonic = instruction_.is.mnemonic;
    const auto& all = instruction_.all;
    const bool is_idiom = all[0].type == ZYDIS_OPERAND_TYPE_REGISTER &&
                          all[1].type == all[0].type && all[0].reg.value == all[1].reg.value &&
                          mnemonic != ZYDIS_MNEMONIC_MOV && mnemonic != ZYDIS_MNEMONIC_IMUL;
    if (is_idiom || instruction_.only_hints()) return;
    const bool compares =
        is_among(mnemonic, {ZYDIS_MNEMONIC_CMP, ZYDIS_MNEMONIC_SUB, ZYDIS_MNEMONIC_XOR});
    if (compares && is_word(all[0]) && is_word(all[1])) {
      fetch(all[0]);
      out_.store(first_compared, Assembler::rax);
      out_.load(Assembler::rax, rouse_spilled_rax);
      fetch(all[1]);
      return tell_if_pointer(Site::Kind::comparison);
    }
    const bool keeps_pointers =
        is_among(mnemonic, {ZYDIS_MNEMONIC_MOV, ZYDIS_MNEMONIC_MOVQ, ZYDIS_MNEMONIC_VMOVQ,
                            ZYDIS_MNEMONIC_MOVHPS, ZYDIS_MNEMONIC_MOVLPS, ZYDIS_MNEMONIC_MOVSD,
                            ZYDIS_MNEMONIC_PINSRQ, ZYDIS_MNEMONIC_VPINSRQ, ZYDIS_MNEMONIC_XCHG,
                            ZYDIS_MNEMONIC_PUSH, ZYDIS_MNEMONIC_ADD, ZYDIS_MNEMONIC_SUB,
                            ZYDIS_MNEMONIC_INC, ZYDIS_MNEMONIC_DEC, ZYDIS_MNEMONIC_CMP,
                            ZYDIS_MNEMONIC_TEST, ZYDIS_MNEMONIC_CALL, ZYDIS_MNEMONIC_JMP}) ||
        instruction_.is.meta.category == ZYDIS_CATEGORY_CMOV;
    for (const ZydisDecodedOperand& operand : instruction_.operands()) {
      if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY && operand.mem.type == ZYDIS_MEMOP_TYPE_AGEN &&
          all[0].size < 64 && ZydisRegisterGetClass(operand.mem.base) == ZYDIS_REGCLASS_GPR64)
        note_register(operand.mem.base);
      if (is_part_of_register(operand)) note_register(operand.reg.value);
      if (keeps_pointers || !is_word(operand) ||
          (operand.type == ZYDIS_OPERAND_TYPE_REGISTER &&
           operand.reg.value == ZYDIS_REGISTER_RSP) ||
          (operand.type == ZYDIS_OPERAND_TYPE_MEMORY && &operand != instruction_.memory()))
        continue;
      fetch(operand);
      tell_if_pointer(Site::Kind::arithmetic);
    }
  }

  void note_partial_load() {
    if (const ZydisDecodedOperand* operand = instruction_.memory();
        operand != nullptr && is_flat_memory(*operand) && is_read(*operand) && operand->size < 64 &&
        !instruction_.only_hints())
      note_word_around(*operand);
  }

  void note_vector_comparison() {
    const std::string_view name = ZydisMnemonicGetString(instruction_.is.mnemonic);
    const auto& all = instruction_.all;
    const auto has = [&](std::string_view part) {
      return name.find(part) != std::string_view::npos;
    };
    if ((!has("pcmp") && !has("ptest")) ||
        (all[1].type == ZYDIS_OPERAND_TYPE_REGISTER && all[0].reg.value == all[1].reg.value &&
         !has("ptest") && instruction_.is.operand_count_visible == 2))
      return;
    out_.store(rouse_spilled_rax, Assembler::rax);
    cache_.write_aside({Site::Kind::vector_comparison}, rouse_aside);
  }

 private:
  static bool is_read(const ZydisDecodedOperand& operand) {
    return (operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0;
  }
  static bool is_in(const ZydisDecodedOperand& operand, ZydisRegisterClass registers) {
    return operand.type == ZYDIS_OPERAND_TYPE_REGISTER &&
           ZydisRegisterGetClass(operand.reg.value) == registers;
  }
  static bool is_word(const ZydisDecodedOperand& operand) {
    return operand.size == 64 && is_read(operand) &&
           ((is_flat_memory(operand) && !is_in_control_block(operand)) ||
            is_in(operand, ZYDIS_REGCLASS_GPR64));
  }
  static bool is_part_of_register(const ZydisDecodedOperand& operand) {
    return is_read(operand) &&
           (is_in(operand, ZYDIS_REGCLASS_GPR32) || is_in(operand, ZYDIS_REGCLASS_GPR16));
  }

  void note_register(ZydisRegister part) {
    out_.store(rouse_spilled_rax, Assembler::rax);
    out_.compute(ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, part),
                 ZYDIS_REGISTER_NONE, 0, 0);
    tell_if_pointer(Site::Kind::arithmetic);
  }

  void note_word_around(const ZydisDecodedOperand& operand) {
    cache_.write_spills();
    instruction_.compute_address(operand, out_);
    look_up(0, aligned_bytes);
    out_.bytes({0x88, 0xc8});        // mov %cl, %al
    out_.bytes({0x48, 0x8b, 0x00});  // mov (%rax), %rax
    out_.load(Assembler::rcx, rouse_spilled_rcx);
    tell_if_pointer(Site::Kind::arithmetic);
  }

  /// Sets rcx to the table's entry for a byte of rax.
  void look_up(unsigned byte, const std::array<std::uint8_t, 256>& table) {
    out_.store(operand_value, Assembler::rax);
    out_.bytes({0x0f, 0xb6, 0x0d});  // movzbl to %ecx
    out_.distance(address_of(&operand_value) + byte);
    out_.point(Assembler::rax, address_of(table.data()));
    out_.bytes({0x0f, 0xb6, 0x0c, 0x08});  // movzbl (%rax,%rcx), %ecx
    out_.load(Assembler::rax, operand_value);
  }

  /// Writes code that steps aside if rax could point into the arena, and then restores rax.
  void tell_if_pointer(Site::Kind kind) {
    out_.store(rouse_spilled_rcx, Assembler::rcx);
    look_up(5, may_be_pointer);
    out_.bytes({0xe3, 2, 0xeb, 5});  // jrcxz to the jump that follows
    const Address is_none = out_.jump(0);
    cache_.write_aside({kind}, rouse_aside);
    Assembler::aim(is_none, out_.here());
    out_.load(Assembler::rcx, rouse_spilled_rcx);
    out_.load(Assembler::rax, rouse_spilled_rax);
  }

  /// Spills rax, and loads the operand into it.
  void fetch(const ZydisDecodedOperand& operand) {
    out_.store(rouse_spilled_rax, Assembler::rax);
    if (operand.type == ZYDIS_OPERAND_TYPE_REGISTER)
      return out_.compute(operand.reg.value, ZYDIS_REGISTER_NONE, 0, 0);
    instruction_.compute_address(operand, out_);
    out_.bytes({0x48, 0x8b, 0x00});  // mov (%rax), %rax
  }

  void note_operand(const ZydisDecodedOperand& operand) {
    const ZydisInstructionCategory category = instruction_.is.meta.category;
    const bool reads = (operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0;
    // These reach further than their operands' sizes say, or write less.
    const bool is_odd = category == ZYDIS_CATEGORY_XSAVE || category == ZYDIS_CATEGORY_XSAVEOPT ||
                        (category == ZYDIS_CATEGORY_BITBYTE && operand.size > 8);
    const bool is_plain_store =
        (operand.actions & ZYDIS_OPERAND_ACTION_WRITE) != 0 && !is_odd &&
        std::string_view(ZydisMnemonicGetString(instruction_.is.mnemonic)).find("mask") ==
            std::string_view::npos &&
        operand.size <= 512 && instruction_.is.encoding != ZYDIS_INSTRUCTION_ENCODING_EVEX;
    cache_.write_spills();
    instruction_.compute_address(operand, out_);
    add_note(is_odd ? 0x7fff : operand.size / 8, !reads && is_plain_store);
  }

  /// Writes code that appends a note for the address in rax, and then restores rax and rcx.
  void add_note(std::uint16_t size, bool overwrites) {
    out_.load(Assembler::rcx, next_note);
    out_.bytes({0x48, 0x89, 0x01});        // mov %rax, (%rcx)
    out_.bytes({0x66, 0xc7, 0x41, 0x06});  // movw to 6(%rcx)
    out_.value(static_cast<std::uint16_t>(size | (overwrites ? 0x8000U : 0)));
    out_.bytes({0x48, 0x8d, 0x49, sizeof(Note)});  // lea 8(%rcx), %rcx
    out_.store(next_note, Assembler::rcx);
    out_.bytes({0x0f, 0xb7, 0xc9});  // movzwl %cx, %ecx
    out_.bytes({0xe3, 5});           // jrcxz, which needs no flag
    const Address has_room = out_.jump(0);
    cache_.write_aside({Site::Kind::full_trail}, rouse_aside);
    Assembler::aim(has_room, out_.here());
    out_.load(Assembler::rcx, rouse_spilled_rcx);
    out_.load(Assembler::rax, rouse_spilled_rax);
  }

  const Decoded& instruction_;
  CodeCache& cache_;
  Assembler& out_;
};

}  // namespace

void write(const Decoded& instruction, Maker maker, CodeCache& cache) {
  TrailWriter writer(instruction, cache);
  if (instruction.is.meta.category == ZYDIS_CATEGORY_STRINGOP) return writer.note_string();
  writer.note_memory();
  writer.note_stack();
  writer.note_partial_load();
  if (maker != Maker::engine) writer.note_numbers();
  if (maker >= Maker::library) writer.note_vector_comparison();
}

void serve(const Site& site, const gates::Registers& registers, Address value,
           translator::Trail& trail) {
  if (site.kind == Site::Kind::comparison) return trail.on_comparison(first_compared, value);
  if (site.kind == Site::Kind::arithmetic) return trail.on_arithmetic(value);
  if (site.kind == Site::Kind::vector_comparison) return trail.on_vector_comparison();
  flush(trail);
  if (site.kind != Site::Kind::trail_string) return;
  const auto range_from = [&](Address start) {
    const Access access = site.string_access(registers, start, AccessKind::read);
    return Range{access.begin, access.end()};
  };
  if (site.uses_source) trail.on_read(range_from(registers.rsi));
  if (!site.uses_destination) return;
  site.access == AccessKind::write ? trail.on_overwrite(range_from(registers.rdi))
                                   : trail.on_read(range_from(registers.rdi));
}

void flush(translator::Trail& trail) {
  const Address end = std::exchange(next_note, first_note);
  for (const Note& note : std::span{pointer_to<Note>(first_note), pointer_to<Note>(end)}) {
    const Range bytes{note.address, Address{note.address} + note.size};
    note.overwrites != 0 ? trail.on_overwrite(bytes) : trail.on_read(bytes);
  }
}

}  // namespace rouse::core::trail
