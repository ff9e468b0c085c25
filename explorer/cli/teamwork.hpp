#pragma once

#include <optional>

#include "explorer/checking/check.hpp"
#include "explorer/team/team.hpp"

namespace rouse::cli {

/// Makes this member's share of the search. Without a team, it starts workers on this machine where
/// the search can use them. The leader gets the result of the whole, and the others nothing. Unless
/// every share is accounted for, that result is a bug or `incomplete`.
std::optional<core::Result> check_as_team(std::unique_ptr<explorer::Team> team,
                                          const core::Program& program, core::Settings settings,
                                          const explorer::ShowProgress& show_progress);

}  // namespace rouse::cli
