#pragma once

// Finds the accesses of instrumented code that are derived from a pointer (see derived_access.hpp).
// It follows constant offsets through straight code, up to the call that announces the access.

#include <vector>

#include "core/platform/translator.hpp"
#include "core/platform/x86_64/decoded.hpp"

namespace rouse::core {

/// An access to `size` bytes at base + index * scale + offset.
struct Derivation {
  ZydisRegister base;
  ZydisRegister index;
  unsigned scale;
  Word offset;
  std::uint32_t size;
  /// If not 0, the last round of a loop has made the same access so many bytes earlier.
  Word stride = 0;
  /// If not 0, the base is the sum of this address and an index.
  Address global = 0;
};

/// The access that is sure to follow from this sum of two registers, in terms of the registers
/// before it.
std::optional<Derivation> indexed_access_after(const Decoded& sum, translator::Guide& guide);

/// The same for an addition of a global's address from the offset table, in terms of its result.
std::optional<Derivation> access_to_global_after(const Decoded& sum, translator::Guide& guide);

/// The accesses through advancing pointers that are sure to follow once this branch is taken back
/// to the start of its loop.
std::vector<Derivation> walking_accesses_after(const Decoded& branch, translator::Guide& guide);

}  // namespace rouse::core
