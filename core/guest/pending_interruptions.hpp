#pragma once

#include <functional>
#include <span>

#include "core/base/types.hpp"

namespace rouse::core {

/// Copies bytes out of a saved state.
using StateReader = std::function<void(Address, std::span<std::byte>)>;

/// Whether a thread has been cancelled or has a signal pending. Only the modelled system knows
/// where it keeps those, so it sets this.
inline bool (*has_pending_interruption)(ThreadId id, const StateReader& read) = nullptr;

}  // namespace rouse::core
