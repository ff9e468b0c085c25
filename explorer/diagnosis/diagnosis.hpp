#pragma once

#include "core/machine/machine.hpp"
#include "core/result/result.hpp"

namespace rouse::explorer {

/// Explains a bug from its trace alone, and words the message of one that is no single failure.
/// A cause is named only where the run shows it.
void diagnose(core::Result& result);

/// Checks again, briefly, with each setting changed that the trace leans on, and explains afresh.
void experiment(const core::Program& program, core::Result& result);

}  // namespace rouse::explorer
