#pragma once

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// `unfinished` says that every lap has fitted, but the time ran out before one led back.
enum class Closure : std::uint8_t { none, exact, with_growth, unfinished };

/// Whether the turns, which have just been taken from `start`, can be repeated for ever. If real
/// values keep them from leading back, they are taken again with the values hidden that the model
/// allows: the real run then goes round too, though its counters and its clock grow. The machine is
/// left on the cycle. The stem leads to `start`, and is missing if it was too long to keep.
Closure close_cycle(core::Machine& machine, const core::Checkpoint& start,
                    const std::optional<core::Schedule>& stem, const core::Schedule& cycle);

}  // namespace rouse::explorer
