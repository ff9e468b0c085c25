#pragma once

// Carries out an instruction that has a hidden operand, or whose result is to be hidden.

#include "core/platform/hidden_values.hpp"
#include "core/platform/x86_64/code_cache.hpp"
#include "core/platform/x86_64/decoded.hpp"

namespace rouse::core::hidden {

/// Whether it only copies whole numbers, or sets a register whatever that held. A move between two
/// general registers does not count, since they then hold the same unknown number.
bool ignores_values(const Decoded& instruction);
bool is_input(const Decoded& instruction, const ZydisDecodedOperand& operand);
inline bool is_output(const ZydisDecodedOperand& operand) {
  return (operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0;
}
/// What the instruction does, if its result could be a counter's or a thread's number.
std::optional<Source::Use> use_in(const Decoded& instruction);

/// By its number, whether more is known of a register's value than its pattern says.
inline std::array<bool, 16> has_progression;
/// The registers that the gate does not save, as far as the instruction uses them.
inline std::array<Address, 16> kept_registers;
/// Where the copy goes on: at the instruction, or past it.
inline Address next_copy;

/// Returns the origin of a hidden value that the instruction needs to know.
std::optional<Origin> emulate(const Site& site, gates::Registers& registers);

}  // namespace rouse::core::hidden
