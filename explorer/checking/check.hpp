#pragma once

#include <functional>

#include "core/machine/machine.hpp"
#include "explorer/team/share.hpp"

namespace rouse::explorer {

using ShowProgress = std::function<void(const core::Stats&)>;

/// Explores the program. Bad input and limits end in a verdict too; nothing is thrown.
core::Result check(const core::Program& program, const core::Settings& settings,
                   const ShowProgress& show_progress = {});

/// The same, for one worker's share of the search. The verdict speaks for that share alone.
core::Result check(const core::Program& program, const core::Settings& settings,
                   const ShowProgress& show_progress, Share& share);

/// Makes random runs of the second build of a program that has passed its check, for about so much
/// work. The verdict is a bug, `no-bug-found`, or what kept the runs from being made.
core::Result audit_unoptimised(const core::Program& program, core::Settings settings,
                               core::Effort allowance);

/// The parameters that the program reads as it starts.
std::vector<core::Parameter> parameters_of(const core::Program& program,
                                           const core::Settings& settings);

/// What one run prints; or nothing, if it does not end.
std::string output_of(const core::Program& program);

/// Runs the start of the program, so that processes forked afterwards inherit what it takes to read
/// and copy that code.
void warm_up(const core::Program& program);

}  // namespace rouse::explorer
