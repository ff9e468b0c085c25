#pragma once

#include "core/machine/machine.hpp"
#include "core/result/simulation.hpp"

namespace rouse::explorer {

/// Makes seeded runs of at most `steps` steps each, in which time moves only when all threads wait.
/// Bad input and limits end in the result's verdict; nothing is thrown.
core::Simulation simulate(const core::Program& program, core::Settings settings,
                          std::uint64_t steps);

}  // namespace rouse::explorer
