#include "core/platform/x86_64/trail_writer.hpp"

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

bool is_among(ZydisMnemonic mnemonic, std::initializer_list<ZydisMnemonic> list) {
  return std::count(list.begin(), list.end(), mnemonic) > 0;
}

bool is_flat_memory(const ZydisDecodedOperand& operand) {
  return operand.type == ZYDIS_OPERAND_TYPE_MEMORY && operand.mem.type == ZYDIS_MEMOP_TYPE_MEM &&
         operand.mem.segment != ZYDIS_REGISTER_FS && operand.mem.segment != ZYDIS_REGISTER_GS;
}

class TrailWriter {
 public:
  TrailWriter(const Decoded& instruction, CodeCache& cache)
      : instruction_(instruction), cache_(cache), out_(cache.out()) {}

  void note_memory() {
    if (instruction_.only_hints() || instruction_.fixed_address() != 0) return;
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

  void note_numbers() {
    const ZydisMnemonic mnemonic = instruction_.is.mnemonic;
    const auto& all = instruction_.all;
    if (is_among(mnemonic, {ZYDIS_MNEMONIC_CMP, ZYDIS_MNEMONIC_SUB, ZYDIS_MNEMONIC_XOR})) {
      if (!is_word(all[0]) || !is_word(all[1])) return;
      fetch(all[0]);
      out_.store(first_compared, Assembler::rax);
      out_.load(Assembler::rax, rouse_spilled_rax);
      fetch(all[1]);
      return cache_.write_aside({Site::Kind::comparison}, rouse_aside);
    }
    if (!is_among(mnemonic,
                  {ZYDIS_MNEMONIC_DIV,   ZYDIS_MNEMONIC_IDIV,    ZYDIS_MNEMONIC_MUL,
                   ZYDIS_MNEMONIC_IMUL,  ZYDIS_MNEMONIC_MULX,    ZYDIS_MNEMONIC_SHR,
                   ZYDIS_MNEMONIC_SAR,   ZYDIS_MNEMONIC_SHL,     ZYDIS_MNEMONIC_SHRX,
                   ZYDIS_MNEMONIC_SHLX,  ZYDIS_MNEMONIC_SARX,    ZYDIS_MNEMONIC_ROR,
                   ZYDIS_MNEMONIC_ROL,   ZYDIS_MNEMONIC_RORX,    ZYDIS_MNEMONIC_AND,
                   ZYDIS_MNEMONIC_OR,    ZYDIS_MNEMONIC_NOT,     ZYDIS_MNEMONIC_CRC32,
                   ZYDIS_MNEMONIC_BSWAP, ZYDIS_MNEMONIC_CMPXCHG, ZYDIS_MNEMONIC_CMPXCHG16B}))
      return;
    for (const ZydisDecodedOperand& operand : instruction_.operands()) {
      if (!is_word(operand)) continue;
      fetch(operand);
      cache_.write_aside({Site::Kind::arithmetic}, rouse_aside);
    }
  }

 private:
  static bool is_word(const ZydisDecodedOperand& operand) {
    return operand.size == 64 && (operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0 &&
           (is_flat_memory(operand) ||
            (operand.type == ZYDIS_OPERAND_TYPE_REGISTER &&
             ZydisRegisterGetClass(operand.reg.value) == ZYDIS_REGCLASS_GPR64));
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
    if (!reads && !is_plain_store) return;
    cache_.write_spills();
    instruction_.compute_address(operand, out_);
    add_note(is_odd ? 0x7fff : operand.size / 8, !reads);
  }

  /// Of the address in rax. It restores rax and rcx.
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
  if (maker >= Maker::library) writer.note_numbers();
}

void serve(const Site& site, const gates::Registers& registers, Address value,
           translator::Trail& trail) {
  if (site.kind == Site::Kind::comparison) return trail.on_comparison(first_compared, value);
  if (site.kind == Site::Kind::arithmetic) return trail.on_arithmetic(value);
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
