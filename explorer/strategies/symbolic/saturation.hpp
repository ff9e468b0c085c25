#pragma once

// Saturation (Ciardo, Luettgen and Siminiceanu, 2001). A node is closed under the steps that begin
// at its level only after its children have been closed under theirs. The diagrams in between then
// stay about as small as the last, where those of a search by distance would be far larger.

#include "explorer/strategies/symbolic/relation.hpp"

namespace rouse::explorer {

/// Adds the states that the relations lead to, in any number of steps. It stops early if that takes
/// more than the allowed effort, and so may return only some of them.
Diagrams::Node saturate(Diagrams& diagrams, Diagrams::Node states,
                        std::span<Relation* const> relations, std::uint64_t most_effort);

}  // namespace rouse::explorer
