#pragma once

// The registers and memory of a fiber that has stepped aside, with their hidden values.

#include "core/platform/x86_64/hidden_arithmetic.hpp"
#include "core/platform/x86_64/hidden_emulation.hpp"

namespace rouse::core::hidden {

struct Value {
  /// The number or its pattern, or the first 64 bits of a vector.
  Address bits = 0;
  /// There is one if any part of it is hidden.
  std::optional<Origin> origin{};
  Number number{};

  static Value of(Address bits) { return {bits, std::nullopt, Progression{bits}}; }
  /// A result, which is hidden unless it is a constant.
  static Value of(const Number& number, unsigned bits, Origin origin);
  [[nodiscard]] bool is_text() const { return origin && static_cast<std::uint32_t>(bits) == text; }
};

class Operands {
 public:
  Operands(const Decoded& instruction, gates::Registers& registers)
      : instruction_(instruction), registers_(registers) {}

  Value read(const ZydisDecodedOperand& operand);
  /// A register that is none reads as 0.
  Value read(ZydisRegister part, unsigned bits);
  /// Returns whether the operand can hold a hidden value.
  bool write(const ZydisDecodedOperand& operand, const Value& value);
  void write_flags(ZydisAccessedFlagsMask changed, ZydisAccessedFlagsMask set);
  /// Adds the two halves of one vector to those of another, or subtracts them. That is how
  /// compilers work on a timespec.
  void add_halves(const ZydisDecodedOperand& target, const ZydisDecodedOperand& other, int sign);
  /// For a conditional move.
  [[nodiscard]] bool meets_condition() const;
  /// Turns a hidden value into hidden bytes, if the store is to end inside it.
  void prepare_for_store(const ZydisDecodedOperand& operand);
  /// Clears a register that is about to get a byte, if the rest of it is an old hidden value.
  void prepare_for_byte(const ZydisDecodedOperand& operand);

 private:
  Address& general(unsigned number);
  Address address_in(const ZydisDecodedOperand& operand);
  /// Null for a register that is neither general nor one of the first 16 vectors.
  std::byte* bytes_of(const ZydisDecodedOperand& operand);
  void write_general(const ZydisDecodedOperand& operand, unsigned number, const Value& value);

  const Decoded& instruction_;
  gates::Registers& registers_;
};

}  // namespace rouse::core::hidden
