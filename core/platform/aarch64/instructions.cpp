// Decodes the few kinds of instruction that decide the flow of control. Any other is taken to
// change the registers that it could name. Landing pads are not read, so a handler counts as
// unreachable.

#include "core/platform/instructions.hpp"

#include "core/platform/aarch64/patching.hpp"

namespace rouse::core::flow {

const CallingConvention convention{{0, 1, 2, 3, 4, 5}, 0, 31, 29, 0xbff80000};

namespace {

using Kind = Instruction::Kind;

class Encoding {
 public:
  explicit Encoding(Address at) : at_(at), word_(*pointer_to<std::uint32_t>(at)) {}

  [[nodiscard]] bool is(std::uint32_t mask, std::uint32_t bits) const {
    return Pattern{mask, bits}.fits(word_);
  }
  [[nodiscard]] unsigned field(unsigned lowest, unsigned count) const {
    return word_ >> lowest & ((1U << count) - 1);
  }
  [[nodiscard]] Word signed_field(unsigned lowest, unsigned count) const {
    return static_cast<std::int32_t>(word_ << (32 - lowest - count)) >> (32 - count);
  }
  [[nodiscard]] Address target(unsigned lowest, unsigned count) const {
    return at_ + 4 * signed_field(lowest, count);
  }
  /// The address that an adrp computes.
  [[nodiscard]] Word page() const {
    return static_cast<Word>(at_ & ~Address{0xfff}) +
           (4 * signed_field(5, 19) + field(29, 2)) * 4096;
  }
  [[nodiscard]] std::uint8_t size() const { return field(31, 1) != 0 ? 8 : 4; }
  /// Here the number 31 names the stack pointer.
  [[nodiscard]] Operand place(unsigned lowest) const {
    return {Operand::Kind::in_register, static_cast<Register>(field(lowest, 5)), size()};
  }
  /// And here it names the constant 0.
  [[nodiscard]] Operand value(unsigned lowest) const {
    return field(lowest, 5) == 31 ? constant(0) : place(lowest);
  }
  static Operand constant(Word number) {
    return {Operand::Kind::constant, no_register, sizeof(Word), number};
  }

 private:
  Address at_;
  std::uint32_t word_;
};

void read_condition(unsigned code, Instruction& instruction) {
  constexpr std::array by_pair{Condition::equal,   Condition::below,  Condition::less,
                               Condition::unknown, Condition::above,  Condition::less,
                               Condition::greater, Condition::unknown};
  instruction.condition = by_pair[code / 2];
  instruction.is_negated = (code % 2 != 0) != (code / 2 == 1 || code / 2 == 5);
}

/// The slot through which a stub of the linkage table jumps, or 0 if there is no stub here.
Address slot_behind(const Image& image, Address code) {
  if (!image.code.contains(code + 4)) return 0;
  const Encoding first(code);
  const Encoding second(code + 4);
  const bool is_stub = first.is(0x9f00001f, 0x90000010) && second.is(0xffc003ff, 0xf9400211);
  return is_stub ? first.page() + 8 * Address{second.field(10, 12)} : 0;
}

class Decoder {
 public:
  Decoder(const Image& image, std::vector<Instruction>& code) : image_(image), code_(code) {}

  void read(Address at) {
    at_ = at;
    const Encoding word(at);
    if (read_transfer(word) || read_access(word) || read_operation(word)) return;
    Instruction& other = add(Kind::other);
    other.compares = word.field(29, 1) != 0;
    const bool is_access = word.is(0x0a000000, 0x08000000);
    if (word.field(0, 5) != 31) other.clobbers = 1U << word.field(0, 5);
    if (is_access) other.clobbers |= 1U << word.field(10, 5);
  }

 private:
  Instruction& add(Kind kind, Operand to = {}, Operand from = {}) {
    Instruction& instruction = code_.emplace_back(Instruction{at_, at_ + 4, kind, to, from});
    instruction.compares = kind == Kind::compare;
    return instruction;
  }

  bool read_transfer(const Encoding& word) {
    if (word.is(0x7c000000, 0x14000000)) {  // b, bl
      Instruction& jump = add(word.field(31, 1) != 0 ? Kind::call : Kind::jump);
      jump.target = word.target(0, 26);
      jump.slot = slot_behind(image_, jump.target);
    } else if (word.is(0xff000010, 0x54000000)) {  // b.cond
      add(Kind::branch).target = word.target(5, 19);
      read_condition(word.field(0, 4), code_.back());
    } else if (word.is(0x7c000000, 0x34000000)) {  // cbz, cbnz, tbz, tbnz
      const bool tests_bit = word.field(25, 1) != 0;
      const unsigned bit = tests_bit ? 32 * word.field(31, 1) + word.field(19, 5) : 0;
      add(Kind::compare, word.value(0), Encoding::constant(0));
      Instruction& branch = add(Kind::branch);
      branch.target = tests_bit ? word.target(5, 14) : word.target(5, 19);
      branch.condition = bit == 0         ? Condition::equal
                         : bit % 32 == 31 ? Condition::less
                                          : Condition::unknown;
      branch.is_negated = (word.field(24, 1) != 0) == (bit == 0);
    } else if (word.is(0xff9ffc1f, 0xd61f0000)) {  // br, blr, ret
      add(std::array{Kind::jump, Kind::call, Kind::leave, Kind::leave}[word.field(21, 2)]);
    } else if (word.is(0xffe0001f, 0xd4200000)) {  // brk
      add(Kind::trap);
    } else {
      return false;
    }
    return true;
  }

  /// A load or a store of one general register, at a fixed offset from another.
  bool read_access(const Encoding& word) {
    const bool is_scaled = word.is(0x3f000000, 0x39000000);
    if (!is_scaled && !word.is(0x3f200c00, 0x38000000)) return false;
    const auto size = static_cast<std::uint8_t>(1U << word.field(30, 2));
    const Operand memory{Operand::Kind::in_memory, static_cast<Register>(word.field(5, 5)), size,
                         is_scaled ? Word{word.field(10, 12)} * size : word.signed_field(12, 9)};
    Operand held = word.value(0);
    held.size = std::max<std::uint8_t>(size, 4);
    word.field(22, 2) == 0 ? add(Kind::move, memory, held) : add(Kind::move, held, memory);
    return true;
  }

  bool read_operation(const Encoding& word) {
    if (word.is(0x1f800000, 0x11000000)) {  // add, sub, cmp and cmn with a constant
      const Word number =
          (word.field(30, 1) != 0 ? -1 : 1) * (Word{word.field(10, 12)} << 12 * word.field(22, 1));
      const bool compares = word.field(29, 1) != 0;
      if (compares) add(Kind::compare, word.place(5), Encoding::constant(-number));
      if (compares && word.field(0, 5) == 31) return true;
      if (word.field(0, 5) == 29 && word.field(5, 5) == 31) {
        add(Kind::move, word.place(0), Encoding::constant(frame_pointer_value));
        return true;
      }
      if (word.field(0, 5) != word.field(5, 5)) add(Kind::move, word.place(0), word.place(5));
      add(Kind::add, word.place(0), Encoding::constant(number));
    } else if (word.is(0x3f800000, 0x12800000) && word.field(0, 5) != 31) {  // movz, movn
      const Word number = Word{word.field(5, 16)} << 16 * word.field(21, 2);
      add(Kind::move, word.place(0), Encoding::constant(word.field(30, 1) != 0 ? number : ~number));
    } else if (word.is(0x7fe0ffe0, 0x2a0003e0)) {  // mov
      add(Kind::move, word.value(0), word.value(16));
    } else if (word.is(0x7fe0fc1f, 0x6b00001f)) {  // cmp
      add(Kind::compare, word.value(5), word.value(16));
    } else if (word.is(0x7fff0fe0, 0x1a9f07e0)) {  // cset
      read_condition(word.field(12, 4) ^ 1U, add(Kind::set, word.value(0)));
    } else if (word.is(0xffffe000, 0x12000000) &&
               word.field(10, 3) % 7 == 0) {  // and with 1 or 255
      add(Kind::move, word.place(0), word.value(5));
      add(Kind::bit_and, word.place(0), Encoding::constant((2 << word.field(10, 3)) - 1));
    } else if (word.is(0x9f000000, 0x90000000)) {  // adrp
      add(Kind::move, word.value(0), Encoding::constant(word.page()));
    } else {
      return false;
    }
    return true;
  }

  const Image& image_;
  std::vector<Instruction>& code_;
  Address at_ = 0;
};

}  // namespace

std::vector<Instruction> decode(const Image& image, Range function) {
  std::vector<Instruction> code;
  Decoder decoder(image, code);
  for (Address at = function.begin; at < function.end; at += 4) decoder.read(at);
  return code;
}

}  // namespace rouse::core::flow
