#pragma once

#include <optional>

#include "explorer/checking/check.hpp"
#include "explorer/team/team.hpp"

namespace rouse::cli {

/// How many processes on this machine should share the search.
unsigned local_team_size(const core::Settings& settings);

/// Makes this member's share of the search. The leader gets the result of the whole, and the others
/// nothing. Unless every share is accounted for, that result is a bug or `incomplete`.
std::optional<core::Result> check_as_team(explorer::Team& team, const core::Program& program,
                                          const core::Settings& settings,
                                          const explorer::ShowProgress& show_progress);

}  // namespace rouse::cli
