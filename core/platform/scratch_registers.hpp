#pragma once

// Keeps the registers that a call need not preserve, as they were at one call. A local that a
// failed assertion has tested is often in one of them, where no unwinder can find it.

#include <optional>

#include "core/base/types.hpp"

namespace rouse::core::scratch_registers {

/// An entry that keeps them and goes on to `function`. There can be only one such function.
void* entry_for(void* function);

void forget();

/// The register with this DWARF number, if the entry has been called since `forget` and kept it.
std::optional<Address> kept(unsigned number);

}  // namespace rouse::core::scratch_registers
