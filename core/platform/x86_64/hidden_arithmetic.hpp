#pragma once

// What the processor's integer instructions make of progressions.

#include <Zydis/Zydis.h>

#include <array>

#include "core/base/progression.hpp"

namespace rouse::core::hidden {

/// Nothing stands for a number that could be any.
using Number = std::optional<Progression>;

struct Calculation {
  ZydisMnemonic mnemonic;
  /// The width of the result, and of the operand that an extension reads.
  unsigned bits;
  unsigned source_bits;
  /// For lea these are the base, the scaled index and the offset. For a division they are the lower
  /// half of the dividend, the divisor and the upper half.
  std::array<Number, 3> operands;
  /// Whether a multiplication has a result of twice the width.
  bool is_wide = false;
};

struct Outcome {
  Number result{};
  /// What goes in rdx.
  Number upper{};
  ZydisAccessedFlagsMask known_flags = 0;
  ZydisAccessedFlagsMask set_flags = 0;
};

/// An instruction that it does not know has an unknown outcome.
Outcome outcome_of(const Calculation& calculation);

}  // namespace rouse::core::hidden
