#include "core/platform/x86_64/hidden_emulation.hpp"

#include <map>
#include <set>
#include <string_view>
#include <utility>

#include "core/platform/x86_64/hidden_operands.hpp"
#include "core/platform/x86_64/status_flags.hpp"

namespace rouse::core::hidden {
namespace {

std::string_view name_without_vex(const Decoded& instruction) {
  const std::string_view name = ZydisMnemonicGetString(instruction.is.mnemonic);
  return name.substr(name.starts_with('v') ? 1 : 0);
}

bool moves_whole_numbers_in_vectors(const Decoded& instruction) {
  static const std::set<std::string_view> names{
      "movaps",    "movups",     "movapd",     "movupd",      "movdqa",      "movdqu",
      "movdqa32",  "movdqu32",   "movdqa64",   "movdqu64",    "movd",        "movq",
      "movss",     "movsd",      "movhps",     "movlps",      "movhpd",      "movlpd",
      "movhlps",   "movlhps",    "movddup",    "movntdq",     "movntps",     "punpckldq",
      "punpckhdq", "punpcklqdq", "punpckhqdq", "unpcklps",    "unpcklpd",    "unpckhps",
      "unpckhpd",  "shufps",     "shufpd",     "pshufd",      "pinsrd",      "pinsrq",
      "pextrd",    "pextrq",     "inserti128", "extracti128", "pbroadcastd", "pbroadcastq",
      "zeroupper", "xsave",      "xsavec",     "xrstor",      "fxsave",      "fxrstor"};
  return instruction.is.meta.category != ZYDIS_CATEGORY_STRINGOP &&
         names.contains(name_without_vex(instruction));
}

class Emulation {
 public:
  Emulation(const Site& site, gates::Registers& registers)
      : site_(site), facts_(facts_of(site.code)), operands_(instruction_, registers) {}

  std::optional<Origin> run() {
    next_copy = site_.field;
    if (const std::optional<Origin> used = origin_of_address()) return used;
    if (site_.kind == Site::Kind::hidden_address) return std::nullopt;
    for (const ZydisDecodedOperand& operand : instruction_.operands()) {
      if (is_output(operand) && operand.visibility != ZYDIS_OPERAND_VISIBILITY_HIDDEN)
        operands_.prepare_for_store(operand);
    }
    if (instruction_.is.meta.category == ZYDIS_CATEGORY_STRINGOP && is_output(operand(0)))
      operands_.prepare_for_store(operand(0));
    const bool reads_values = !ignores_values(instruction_);
    const std::optional<Origin> origin = reads_values ? origin_of_inputs() : std::nullopt;
    if (origin && !instruction_.is_one_of({ZYDIS_MNEMONIC_MOV}))
      source->calculated_origins |= 1U << *origin;
    if (origin) return calculate(*origin) ? std::nullopt : origin;
    for (const ZydisDecodedOperand& operand : instruction_.operands()) {
      if (is_output(operand)) operands_.prepare_for_byte(operand);
    }
    if (const std::optional<Source::Use> use = use_in(instruction_);
        use && site_.maker == Maker::program && Source::watch_of(site_.code) != 0)
      offer_result(*use);
    return std::nullopt;
  }

 private:
  struct Facts {
    Decoded instruction;
    /// The flags that it changes, and those of them that later code may read.
    ZydisAccessedFlagsMask changed_flags;
    ZydisAccessedFlagsMask needed_flags;
    /// The origin and period for which `longer_period` was worked out.
    std::pair<Origin, unsigned> tried{};
    unsigned longer_period = 0;
  };

  static Facts& facts_of(Address code) {
    static std::map<Address, Facts> known;
    const auto [entry, is_new] = known.try_emplace(code);
    Facts& facts = entry->second;
    if (!is_new) return facts;
    facts.instruction.read(code);
    const ZydisAccessedFlags& flags = *facts.instruction.is.cpu_flags;
    facts.changed_flags = flags.modified | flags.set_0 | flags.set_1 | flags.undefined;
    facts.needed_flags = facts.changed_flags & live_flags(facts.instruction.next());
    return facts;
  }

  [[nodiscard]] const ZydisDecodedOperand& operand(int place) const {
    return instruction_.all[place];
  }

  std::optional<Origin> origin_of_address() {
    for (const ZydisDecodedOperand& own : instruction_.operands()) {
      if (own.type != ZYDIS_OPERAND_TYPE_MEMORY || own.mem.type == ZYDIS_MEMOP_TYPE_AGEN) continue;
      for (const ZydisRegister part : {own.mem.base, own.mem.index}) {
        if (const std::optional<Origin> origin = operands_.read(part, 64).origin) return origin;
      }
    }
    return std::nullopt;
  }

  /// Reads the operands, in the order in which a Calculation has them.
  std::optional<Origin> origin_of_inputs() {
    if (instruction_.is_one_of({ZYDIS_MNEMONIC_LEA})) {
      const ZydisDecodedOperandMem& sum = operand(1).mem;
      inputs_ = {operands_.read(sum.base, operand(0).size),
                 operands_.read(sum.index, operand(0).size), Value::of(sum.disp.value)};
      if (inputs_[1].number) inputs_[1].number = inputs_[1].number->times(sum.scale);
      return inputs_[0].origin ? inputs_[0].origin : inputs_[1].origin;
    }
    std::optional<Origin> origin;
    for (std::size_t place = 0; place < instruction_.operands().size(); ++place) {
      if (!is_input(instruction_, instruction_.all[place])) continue;
      const Value value = operands_.read(instruction_.all[place]);
      if (place < inputs_.size()) inputs_[place] = value;
      if (!origin || origin == blurred) origin = value.origin ? value.origin : origin;
    }
    if (is_wide()) std::swap(inputs_[0], inputs_[1]);
    if (instruction_.is_one_of({ZYDIS_MNEMONIC_IMUL}) && instruction_.is.operand_count_visible == 3)
      inputs_[0] = inputs_[2];
    return origin;
  }

  /// Whether it works on rax and rdx, which are then its second and third operands.
  [[nodiscard]] bool is_wide() const {
    return instruction_.is.operand_count_visible == 1 && operand(0).size >= 32 &&
           instruction_.is_one_of(
               {ZYDIS_MNEMONIC_MUL, ZYDIS_MNEMONIC_IMUL, ZYDIS_MNEMONIC_DIV, ZYDIS_MNEMONIC_IDIV});
  }

  [[nodiscard]] Calculation calculation() const {
    return {instruction_.is.mnemonic,
            std::clamp<unsigned>(operand(0).size, 8, 64),
            operand(1).size,
            {inputs_[0].number, inputs_[1].number, inputs_[2].number},
            is_wide()};
  }

  [[nodiscard]] bool has_flags(const Outcome& outcome) const {
    return (facts_.needed_flags & ~outcome.known_flags) == 0;
  }

  /// A quotient that a compiler works out by multiplying is off by 1 at most until its last shift.
  [[nodiscard]] bool is_nearly_exact(const Outcome& outcome) const {
    const auto is_known = [](const Number& number) { return number && number->slack <= 1; };
    return is_known(outcome.result) && (is_known(outcome.upper) || !is_wide()) &&
           has_flags(outcome);
  }

  /// Returns whether the instruction can do without knowing the value.
  bool calculate(Origin origin) {
    const ZydisInstructionCategory category = instruction_.is.meta.category;
    const bool divides = instruction_.is_one_of({ZYDIS_MNEMONIC_DIV, ZYDIS_MNEMONIC_IDIV});
    if (site_.past == 0 || category == ZYDIS_CATEGORY_PUSH || category == ZYDIS_CATEGORY_POP ||
        (divides && (!is_wide() || inputs_[1].origin || inputs_[1].bits == 0)))
      return false;
    if (instruction_.is_one_of({ZYDIS_MNEMONIC_PADDQ, ZYDIS_MNEMONIC_PSUBQ}) &&
        operand(0).size == 128) {
      operands_.add_halves(operand(0), operand(1),
                           instruction_.is.mnemonic == ZYDIS_MNEMONIC_PADDQ ? 1 : -1);
      next_copy = site_.past;
      return true;
    }
    if (category == ZYDIS_CATEGORY_CMOV) {
      operands_.write(operand(0), operands_.read(operand(operands_.meets_condition() ? 1 : 0)));
      next_copy = site_.past;
      return true;
    }
    Outcome outcome = outcome_of(calculation());
    if (looks_for_end_of_text()) outcome.known_flags = ZYDIS_CPUFLAG_ZF;
    if (!is_nearly_exact(outcome)) note_loss(origin);
    if (!has_flags(outcome)) return false;
    const unsigned bits = calculation().bits;
    const Value result = result_from(outcome, origin);
    for (const ZydisDecodedOperand& own : instruction_.operands()) {
      if (!is_output(own) || (own.type == ZYDIS_OPERAND_TYPE_REGISTER &&
                              ZydisRegisterGetClass(own.reg.value) == ZYDIS_REGCLASS_FLAGS))
        continue;
      const bool is_upper = is_wide() && &own == &operand(2);
      if (!operands_.write(own, is_upper ? Value::of(outcome.upper, bits, origin) : result))
        return false;
    }
    finish(outcome);
    return true;
  }

  [[nodiscard]] Value result_from(const Outcome& outcome, Origin origin) const {
    const Value& copied = inputs_[1];
    const bool extends = instruction_.is_one_of({ZYDIS_MNEMONIC_MOVZX, ZYDIS_MNEMONIC_MOVSX});
    if (instruction_.is_one_of({ZYDIS_MNEMONIC_MOV}) || (extends && copied.is_text()))
      return copied;
    // A descriptor keeps its pattern, which names its file.
    if (instruction_.is_one_of({ZYDIS_MNEMONIC_MOVSXD, ZYDIS_MNEMONIC_CDQE}) &&
        origin == descriptor && copied.bits < unknown(descriptor))
      return {copied.bits, origin, outcome.result};
    if (const std::optional<Address> halves = outcome.result ? std::nullopt : by_halves())
      return origin_in(*halves) ? Value{*halves, origin} : Value::of(*halves);
    // An unknown number fills all that it is written to.
    return Value::of(outcome.result, outcome.result ? calculation().bits : 64, origin);
  }

  /// Compilers pack two members of a struct into one register, and take them apart again.
  [[nodiscard]] std::optional<Address> by_halves() const {
    if (operand(0).size != 64 || inputs_[0].is_text() || inputs_[1].is_text()) return std::nullopt;
    const Address first = inputs_[0].bits;
    const Address second = inputs_[1].bits;
    const auto is_whole_half = [](Address mask) {
      return mask == UINT32_MAX || mask == ~Address{UINT32_MAX};
    };
    switch (instruction_.is.mnemonic) {
      case ZYDIS_MNEMONIC_SHL:
        return second == 32 ? std::optional{first << 32U} : std::nullopt;
      case ZYDIS_MNEMONIC_SHR:
        return second == 32 ? std::optional{first >> 32U} : std::nullopt;
      case ZYDIS_MNEMONIC_SAR:
        if (second != 32) return std::nullopt;
        return origin_in(first >> 32U) ? first >> 32U | (first & ~Address{UINT32_MAX})
                                       : static_cast<Address>(static_cast<Word>(first) >> 32U);
      case ZYDIS_MNEMONIC_AND:
        return is_whole_half(first) || is_whole_half(second) ? std::optional{first & second}
                                                             : std::nullopt;
      case ZYDIS_MNEMONIC_OR:
        return std::min(first, second) <= UINT32_MAX && std::max(first, second) << 32U == 0
                   ? std::optional{first | second}
                   : std::nullopt;
      default:
        return std::nullopt;
    }
  }

  [[nodiscard]] bool looks_for_end_of_text() const {
    if (instruction_.is_one_of({ZYDIS_MNEMONIC_TEST})) {
      return inputs_[0].is_text() && operand(1).type == ZYDIS_OPERAND_TYPE_REGISTER &&
             operand(0).reg.value == operand(1).reg.value;
    }
    const Value& other = inputs_[inputs_[0].is_text() ? 1 : 0];
    // A stream whose buffer is full compares the next letter with EOF.
    const bool is_eof = operand(0).size == 32 && static_cast<int>(other.bits) == -1;
    return instruction_.is_one_of({ZYDIS_MNEMONIC_CMP}) &&
           (inputs_[0].is_text() || inputs_[1].is_text()) && !other.origin &&
           (is_kept_in_text(other.bits) || is_eof);
  }

  /// Finds out whether the outcome would be known if the numbers kept more of a remainder. The
  /// first period then stays real, since a test such as `(n - 4) % 6 == 0` wraps round for small
  /// numbers.
  void note_loss(Origin origin) {
    if (origin < first_counter || origin == blurred) return;
    const std::pair present{origin, unsigned{source->periods[origin]}};
    const Calculation whole = calculation();
    const auto is_known_for = [&](unsigned factor, unsigned remainder) {
      Calculation part = whole;
      for (Number& number : part.operands) {
        if (number) number = number->part(factor, factor + remainder);
      }
      return is_nearly_exact(outcome_of(part));
    };
    if (std::exchange(facts_.tried, present) != present) {
      facts_.longer_period = 0;
      for (unsigned factor = 2; factor <= longest_period / present.second; ++factor) {
        unsigned remainder = 0;
        while (remainder < factor && is_known_for(factor, remainder)) ++remainder;
        if (remainder < factor) continue;
        facts_.longer_period = factor;
        break;
      }
    }
    if (facts_.longer_period != 0) source->on_loss(origin, facts_.longer_period);
    if (const Word limit = limit_compared_with(); facts_.longer_period == 0 && limit > 0)
      source->on_limit(origin, limit);
  }

  /// The known number with which the instruction compares a hidden one, or 0.
  [[nodiscard]] Word limit_compared_with() const {
    const Value& other = inputs_[inputs_[0].origin ? 1 : 0];
    return instruction_.is_one_of({ZYDIS_MNEMONIC_CMP}) && !other.origin &&
                   other.bits < highest_floor
               ? static_cast<Word>(other.bits)
               : 0;
  }

  void offer_result(Source::Use use) {
    if (origin_of_inputs()) return;
    const Outcome outcome = outcome_of(calculation());
    if (!is_nearly_exact(outcome)) return;
    const auto number = static_cast<Word>(outcome.result->first);
    const std::optional<Origin> origin = source->on_result(site_.code, use, number);
    if (!origin) return;
    const Address bits = number < 0 ? unknown_word(*origin) : hide(number, *origin);
    operands_.write(operand(0), origin_in(bits) ? Value{bits, origin} : Value::of(bits));
    finish(outcome);
  }

  void finish(const Outcome& outcome) {
    operands_.write_flags(facts_.changed_flags, outcome.set_flags);
    next_copy = site_.past;
  }

  const Site& site_;
  Facts& facts_;
  const Decoded& instruction_ = facts_.instruction;
  Operands operands_;
  std::array<Value, 3> inputs_{};
};

}  // namespace

bool is_input(const Decoded& instruction, const ZydisDecodedOperand& operand) {
  // These keep the rest of a vector, which no compiler looks at.
  const std::string_view name = name_without_vex(instruction);
  if (name.starts_with("cvts") &&
      &operand != &instruction.all[instruction.is.operand_count_visible - 1])
    return false;
  if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY && &operand != instruction.memory()) return false;
  return (operand.actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0;
}

bool ignores_values(const Decoded& instruction) {
  const auto& all = instruction.all;
  const ZydisInstructionCategory category = instruction.is.meta.category;
  if (moves_whole_numbers_in_vectors(instruction)) return true;
  if (instruction.is.operand_count == 0 || all[0].size < 32) return false;
  const bool are_registers =
      all[0].type == ZYDIS_OPERAND_TYPE_REGISTER && all[1].type == all[0].type;
  if (instruction.is_one_of({ZYDIS_MNEMONIC_MOV}) || category == ZYDIS_CATEGORY_CMOV)
    return !are_registers;
  if (category == ZYDIS_CATEGORY_PUSH || category == ZYDIS_CATEGORY_POP ||
      instruction.is_one_of({ZYDIS_MNEMONIC_XCHG, ZYDIS_MNEMONIC_LEAVE}))
    return true;
  const std::string_view name = name_without_vex(instruction);
  const int last = instruction.is.operand_count_visible - 1;
  return are_registers && last >= 1 && all[last].type == all[0].type &&
         all[last].reg.value == all[last - 1].reg.value &&
         (name.find("xor") != std::string_view::npos || name.starts_with("pcmpeq") ||
          name == "sub" || name == "sbb");
}

std::optional<Source::Use> use_in(const Decoded& instruction) {
  const auto& all = instruction.all;
  const std::optional<unsigned> target = general_register_of(all[0]);
  if (all[0].size < 32 || target == Assembler::rsp) return std::nullopt;
  if (instruction.is_one_of({ZYDIS_MNEMONIC_MOV, ZYDIS_MNEMONIC_MOVSXD}))
    return target && all[1].type != ZYDIS_OPERAND_TYPE_IMMEDIATE ? std::optional{Source::Use::copy}
                                                                 : std::nullopt;
  const bool adds_registers = instruction.is_one_of({ZYDIS_MNEMONIC_LEA}) &&
                              all[1].mem.base != ZYDIS_REGISTER_RIP &&
                              all[1].mem.base != ZYDIS_REGISTER_RSP;
  const bool adds = instruction.is_one_of(
      {ZYDIS_MNEMONIC_ADD, ZYDIS_MNEMONIC_SUB, ZYDIS_MNEMONIC_INC, ZYDIS_MNEMONIC_DEC});
  return adds_registers || (adds && !ignores_values(instruction))
             ? std::optional{Source::Use::addition}
             : std::nullopt;
}

std::optional<Origin> emulate(const Site& site, gates::Registers& registers) {
  return Emulation(site, registers).run();
}

}  // namespace rouse::core::hidden
