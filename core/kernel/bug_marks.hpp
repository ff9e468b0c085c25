#pragma once

// Tells one bug from another during a search, in terms that no schedule and no edit elsewhere
// changes. See KnownBugs.

#include <string>

#include "core/kernel/failure.hpp"
#include "core/result/known_bugs.hpp"

namespace rouse::core {

class Kernel;

std::string key_of(Kernel& kernel, const Failure& failure);

/// Of the present state, which is a deadlock but for joins.
std::string key_of_deadlock(Kernel& kernel);

RacePlace place_of(Kernel& kernel, const Race& race);

/// Whether it lies in a place of the settings' known bugs.
bool is_known(Kernel& kernel, const Race& race);
/// Accesses to neighbouring variables are merged, so this is the race from its first word on that
/// is not passed over, if it has one.
std::optional<Race> part_to_report(Kernel& kernel, Race race);

/// The symbol of the variable at that address, or nothing.
std::string global_at(Kernel& kernel, Address address);

}  // namespace rouse::core
