#include "core/platform/x86_64/hidden_arithmetic.hpp"

namespace rouse::core::hidden {
namespace {

class Calculator {
  using Wide = Progression::Number;

 public:
  explicit Calculator(const Calculation& calculation)
      : given_(calculation),
        bits_(calculation.bits),
        first_(calculation.operands[0]),
        second_(calculation.operands[1]) {}

  Outcome run() {
    switch (given_.mnemonic) {
      case ZYDIS_MNEMONIC_MOV:
        return {second_};
      case ZYDIS_MNEMONIC_MOVZX:
        return {as_number(second_, given_.source_bits, false)};
      case ZYDIS_MNEMONIC_MOVSX:
      case ZYDIS_MNEMONIC_MOVSXD:
      case ZYDIS_MNEMONIC_CDQE:
        return {as_number(second_, given_.source_bits, true)};
      case ZYDIS_MNEMONIC_CDQ:
      case ZYDIS_MNEMONIC_CQO:
        return {shifted(second_, bits_ - 1, true)};
      case ZYDIS_MNEMONIC_LEA:
        return {sum(sum(first_, second_), given_.operands[2])};
      case ZYDIS_MNEMONIC_ADD:
        return add(first_, second_, 1);
      case ZYDIS_MNEMONIC_SUB:
      case ZYDIS_MNEMONIC_CMP:
        return add(first_, second_, -1);
      case ZYDIS_MNEMONIC_INC:
        return add(first_, Progression{1}, 1);
      case ZYDIS_MNEMONIC_DEC:
        return add(first_, Progression{1}, -1);
      case ZYDIS_MNEMONIC_NEG:
        return add(Progression{}, first_, -1);
      case ZYDIS_MNEMONIC_NOT:
        return {add(Progression{-1}, first_, -1).result};
      case ZYDIS_MNEMONIC_AND:
      case ZYDIS_MNEMONIC_TEST:
        return mask();
      case ZYDIS_MNEMONIC_IMUL:
      case ZYDIS_MNEMONIC_MUL:
        return multiply();
      case ZYDIS_MNEMONIC_IDIV:
      case ZYDIS_MNEMONIC_DIV:
        return divide();
      default:
        return second_ && second_->is_constant() ? shift(second_->first & (bits_ == 64 ? 63 : 31))
                                                 : Outcome{};
    }
  }

 private:
  static Number as_number(const Number& value, unsigned bits, bool is_signed) {
    return value ? value->as_number(bits, is_signed) : std::nullopt;
  }
  static Number sum(const Number& first, const Number& second, int sign = 1) {
    return first && second ? first->plus(second->times(sign)) : std::nullopt;
  }
  static Number product(const Number& first, const Number& second) {
    if (first && second && second->is_constant()) return first->times(second->first);
    return first && second && first->is_constant() ? product(second, first) : std::nullopt;
  }
  [[nodiscard]] Number shifted(const Number& value, unsigned count, bool is_signed) const {
    const Number number = as_number(value, bits_, is_signed);
    return number ? Number{number->divided_by(Wide{1} << count)} : std::nullopt;
  }

  static void set(Outcome& outcome, ZydisAccessedFlagsMask flag, std::optional<bool> value) {
    if (value) outcome.known_flags |= flag;
    if (value == true) outcome.set_flags |= flag;
  }
  [[nodiscard]] Outcome with_sign_and_zero(const Number& result) const {
    Outcome outcome{result};
    if (result) set(outcome, ZYDIS_CPUFLAG_ZF, result->is_zero(bits_));
    if (const Number number = as_number(result, bits_, true))
      set(outcome, ZYDIS_CPUFLAG_SF, number->is_negative());
    return outcome;
  }

  [[nodiscard]] Outcome add(const Number& first, const Number& second, int sign) const {
    Outcome outcome = with_sign_and_zero(sum(first, second, sign));
    for (const bool is_signed : {false, true}) {
      const Number exact =
          sum(as_number(first, bits_, is_signed), as_number(second, bits_, is_signed), sign);
      if (const Number kept = as_number(exact, bits_, is_signed))
        set(outcome, is_signed ? ZYDIS_CPUFLAG_OF : ZYDIS_CPUFLAG_CF, kept->first != exact->first);
    }
    return outcome;
  }

  [[nodiscard]] Outcome mask() const {
    Number result;
    if (first_ && second_) {
      const bool is_on_itself = first_->first == second_->first && first_->step == second_->step &&
                                first_->unknown == second_->unknown && first_->is_exact() &&
                                second_->is_exact();
      if (is_on_itself) result = first_;
      if (second_->is_constant()) result = first_->masked(second_->first, bits_);
      if (first_->is_constant()) result = second_->masked(first_->first, bits_);
    }
    Outcome outcome = with_sign_and_zero(result);
    outcome.known_flags |= ZYDIS_CPUFLAG_CF | ZYDIS_CPUFLAG_OF;
    return outcome;
  }

  [[nodiscard]] Outcome multiply() const {
    const auto wrapped = [&](const Number& factor) {
      return factor ? Number{factor->wrapped(bits_)} : factor;
    };
    if (!given_.is_wide) return {product(wrapped(first_), wrapped(second_))};
    const bool is_signed = given_.mnemonic == ZYDIS_MNEMONIC_IMUL;
    const Number first = as_number(first_, bits_, is_signed);
    const Number second = as_number(second_, bits_, is_signed);
    // Beyond this the product might not fit.
    const auto is_small = [](const Progression& factor) {
      return factor.least() > INT64_MIN / 4 && factor.greatest() < INT64_MAX / 4;
    };
    if (!first || !second || (!is_small(*first) && !is_small(*second))) return {};
    const Number exact = product(first, second);
    if (!exact) return {};
    return {exact, exact->divided_by(Wide{1} << bits_)};
  }

  [[nodiscard]] Outcome divide() const {
    const Number dividend = as_number(first_, bits_, true);
    const Number divisor = as_number(second_, bits_, true);
    const Number& upper = given_.operands[2];
    if (!dividend || dividend->least() < 0 || !divisor || divisor->first <= 0 || !upper ||
        upper->is_zero(bits_) != true)
      return {};
    const Number quotient = dividend->divided_by(divisor->first);
    return {quotient, sum(dividend, product(quotient, divisor), -1)};
  }

  [[nodiscard]] Outcome shift(unsigned count) const {
    const Progression factor{Wide{1} << count};
    switch (given_.mnemonic) {
      case ZYDIS_MNEMONIC_SHL:
        return {product(first_, factor)};
      case ZYDIS_MNEMONIC_SHR:
      case ZYDIS_MNEMONIC_SAR:
        return with_sign_and_zero(shifted(first_, count, given_.mnemonic == ZYDIS_MNEMONIC_SAR));
      case ZYDIS_MNEMONIC_ROR: {
        // A test for a multiple of an even number ends in this.
        const Number high = shifted(first_, count, false);
        const Number low = first_ ? first_->masked(factor.first - 1, bits_) : std::nullopt;
        return {count < bits_ ? sum(high, product(low, Progression{Wide{1} << (bits_ - count)}))
                              : std::nullopt};
      }
      default:
        return {};
    }
  }

  const Calculation& given_;
  unsigned bits_;
  const Number& first_;
  const Number& second_;
};

}  // namespace

Outcome outcome_of(const Calculation& calculation) {
  Outcome outcome = Calculator(calculation).run();
  for (Number* number : {&outcome.result, &outcome.upper}) {
    if (*number) *number = (*number)->wrapped(calculation.bits);
    if (*number && (*number)->slack >> (calculation.bits - 2) != 0) number->reset();
  }
  return outcome;
}

}  // namespace rouse::core::hidden
