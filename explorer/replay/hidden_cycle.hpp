#pragma once

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Takes the turns again and again with the values hidden that the model allows, until they lead
/// back to the state that they began in. The real run can then go round for ever too, though its
/// counters and its clock grow. Returns whether that happened; the machine is then in that state.
bool closes_with_hidden_values(core::Machine& machine, const core::Schedule& cycle);

}  // namespace rouse::explorer
