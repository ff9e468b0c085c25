#include "core/image/constants.hpp"

#include <algorithm>
#include <cstring>

namespace rouse::core::flow {
namespace {

constexpr Word stack_pointer_value = frame_pointer_value / 2;

bool is_in_frame(Word address) { return address > stack_pointer_value / 2; }

Interval narrowed(Interval value, unsigned size) {
  if (size >= sizeof(Word) || size == 0) return value;
  const unsigned unused = 64 - 8 * size;
  const auto cut = [&](Word number) {
    return static_cast<Word>(static_cast<Address>(number) << unused) >> unused;
  };
  if (value.is_constant()) return Interval::only(cut(value.least));
  const bool fits = cut(value.least) == value.least && cut(value.greatest) == value.greatest;
  return fits ? value : Interval{};
}

/// What a whole register holds once its lower half has been written.
Interval with_clear_upper_half(Interval value) {
  if (value.is_constant()) return Interval::only(static_cast<std::uint32_t>(value.least));
  return value.least >= 0 ? value : Interval{};
}

std::optional<bool> is_less(Interval first, Interval second) {
  if (first.greatest < second.least) return true;
  if (first.least >= second.greatest) return false;
  return std::nullopt;
}

/// Whether the image has these bytes, and neither the program nor the loader can change them.
bool is_read_only(const Image& image, Address address) {
  const auto holds = [&](const Range& range) { return range.contains(address); };
  return holds(image.extent) && !holds(image.relro) && std::ranges::none_of(image.globals, holds);
}

}  // namespace

Constants::Constants(const Arguments& arguments) {
  for (std::size_t i = 0; i < arguments.size(); ++i)
    registers_[convention.arguments[i]] = arguments[i];
  registers_[convention.stack_pointer] = Interval::only(stack_pointer_value);
}

std::optional<Word> Constants::address_in(const Operand& operand) const {
  if (operand.kind != Operand::Kind::in_memory) return std::nullopt;
  if (operand.base == no_register) return operand.number;
  const Interval base = registers_[operand.base];
  if (!base.is_constant()) return std::nullopt;
  return static_cast<Word>(static_cast<Address>(base.least) + operand.number);
}

Interval Constants::read(const Operand& operand, const Image& image) const {
  if (operand.kind == Operand::Kind::constant) return Interval::only(operand.number);
  if (operand.kind == Operand::Kind::in_register)
    return narrowed(registers_[operand.base], operand.size);
  const std::optional<Word> address = address_in(operand);
  if (!address || operand.size > sizeof(Word)) return {};
  if (const auto slot = slots_.find(*address); slot != slots_.end())
    return slot->second.size == operand.size ? slot->second.value : Interval{};
  if (!is_read_only(image, *address)) return {};
  Word number = 0;
  std::memcpy(&number, pointer_to(*address), operand.size);
  return narrowed(Interval::only(number), operand.size);
}

void Constants::write(const Operand& operand, Interval value) {
  value = narrowed(value, operand.size);
  if (operand.kind == Operand::Kind::in_register && operand.base == convention.stack_pointer)
    return clobber(1U << operand.base);
  if (operand.kind == Operand::Kind::in_register)
    registers_[operand.base] = operand.size == sizeof(int) ? with_clear_upper_half(value) : value;
  if (operand.kind != Operand::Kind::in_memory) return;
  let_out(value);
  const std::optional<Word> address = address_in(operand);
  if (!address || !is_in_frame(*address)) return;
  std::erase_if(slots_, [&](const auto& slot) {
    return slot.first - operand.size < *address && *address - slot.second.size < slot.first;
  });
  if (value != Interval{}) slots_[*address] = {value, operand.size};
}

void Constants::clobber(std::uint32_t registers) {
  for (Register index = 0; index < register_count; ++index) {
    if ((registers >> index & 1U) == 0) continue;
    if (index != convention.stack_pointer) {
      registers_[index] = {};
    } else {
      slots_.erase(slots_.begin(), slots_.lower_bound(stack_pointer_value / 2 * 3));
    }
  }
}

void Constants::let_out(Interval value) {
  if (value.is_constant() && is_in_frame(value.least))
    lowest_let_out_ = std::min(lowest_let_out_, value.least);
}

Interval Constants::result_of(const Instruction& instruction, const Image& image) const {
  using Kind = Instruction::Kind;
  const Interval second = read(instruction.from, image);
  // A move does not say whether it widens with the sign or with zeros.
  const bool widens = instruction.from.kind != Operand::Kind::constant &&
                      instruction.from.size < instruction.to.size;
  if (instruction.kind == Kind::move) return widens && second.least < 0 ? Interval{} : second;
  if (instruction.kind == Kind::take_address) {
    const std::optional<Word> address = address_in(instruction.from);
    return address ? Interval::only(*address) : Interval{};
  }
  if (instruction.kind == Kind::set) {
    const std::optional<bool> holds = decide(instruction);
    return holds ? Interval::only(*holds ? 1 : 0) : Interval{};
  }
  const Interval first = read(instruction.to, image);
  if (instruction.kind == Kind::other || !first.is_constant() || !second.is_constant()) return {};
  const auto left = static_cast<Address>(first.least);
  const auto right = static_cast<Address>(second.least);
  return Interval::only(static_cast<Word>(instruction.kind == Kind::add       ? left + right
                                          : instruction.kind == Kind::bit_and ? left & right
                                                                              : left ^ right));
}

void Constants::run(const Instruction& instruction, const Image& image) {
  const unsigned size = instruction.to.size;
  if (instruction.kind == Instruction::Kind::compare) {
    Interval first = read(instruction.to, image);
    if (instruction.compares_lowest_bit)
      first = first.is_constant() ? Interval::only(first.least & 1) : Interval{};
    compared_ = {first, narrowed(read(instruction.from, image), size)};
    return;
  }
  const Interval result = narrowed(result_of(instruction, image), size);
  // The flags of a sum also tell of its carry, which a comparison with 0 would not.
  if (instruction.compares) {
    compared_ = {instruction.kind == Instruction::Kind::add ? Interval{} : result,
                 instruction.kind == Instruction::Kind::add ? Interval{} : Interval::only(0)};
  }
  if (instruction.to.kind == Operand::Kind::in_memory) write(instruction.to, result);
  clobber(instruction.clobbers);
  if (instruction.to.kind == Operand::Kind::in_register) write(instruction.to, result);
}

void Constants::call(Interval result) {
  for (const Register argument : convention.arguments) let_out(registers_[argument]);
  std::erase_if(slots_, [&](const auto& slot) {
    return slot.first >= lowest_let_out_ && announced_.contains(slot.first);
  });
  clobber(~convention.preserved);
  compared_ = {};
  registers_[convention.result] = result;
}

void Constants::announce() {
  const Interval address = registers_[convention.arguments.front()];
  if (address.is_constant() && is_in_frame(address.least)) announced_.insert(address.least);
  clobber(~convention.preserved);
  compared_ = {};
}

bool Constants::join(const Constants& other) {
  bool has_changed = false;
  const auto meet = [&](Interval& own, Interval others) {
    if (own == others || own == Interval{}) return;
    own = {};
    has_changed = true;
  };
  for (std::size_t i = 0; i < registers_.size(); ++i) meet(registers_[i], other.registers_[i]);
  for (std::size_t i = 0; i < compared_.size(); ++i) meet(compared_[i], other.compared_[i]);
  const std::size_t dropped = std::erase_if(slots_, [&](const auto& slot) {
    const auto found = other.slots_.find(slot.first);
    return found == other.slots_.end() || found->second != slot.second;
  });
  const std::size_t announced = announced_.size();
  announced_.insert(other.announced_.begin(), other.announced_.end());
  has_changed = has_changed || dropped > 0 || announced_.size() > announced ||
                other.lowest_let_out_ < lowest_let_out_;
  lowest_let_out_ = std::min(lowest_let_out_, other.lowest_let_out_);
  return has_changed;
}

Arguments Constants::arguments() const {
  Arguments arguments;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Interval value = registers_[convention.arguments[i]];
    const Interval small = narrowed(value, sizeof(int));
    if (small == value || with_clear_upper_half(small) == value) arguments[i] = value;
  }
  return arguments;
}

std::optional<bool> Constants::decide(const Instruction& branch) const {
  const auto& [first, second] = compared_;
  std::optional<bool> holds;
  if (branch.condition == Condition::equal) {
    if (first.is_constant() && first == second) holds = true;
    if (first.greatest < second.least || second.greatest < first.least) holds = false;
  }
  const bool has_no_sign = first.least >= 0 && second.least >= 0;
  if (branch.condition == Condition::less || (branch.condition == Condition::below && has_no_sign))
    holds = is_less(first, second);
  if (branch.condition == Condition::greater ||
      (branch.condition == Condition::above && has_no_sign))
    holds = is_less(second, first);
  return holds ? std::optional{*holds != branch.is_negated} : std::nullopt;
}

}  // namespace rouse::core::flow
