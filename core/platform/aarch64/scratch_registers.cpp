// A result comes back in x0, which the call's first argument replaces. So none is kept.

#include "core/platform/scratch_registers.hpp"

namespace rouse::core::scratch_registers {

void* entry_for(void* function) { return function; }

void forget() {}

std::optional<Address> kept(unsigned /*number*/) { return std::nullopt; }

}  // namespace rouse::core::scratch_registers
