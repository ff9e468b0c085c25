#pragma once

// What the runs so far have shown that a search may not cover.

#include "core/machine/machine.hpp"

namespace rouse::core {

/// Whether the user's own code has used an order weaker than seq_cst; and the caveat for that,
/// under sc.
bool uses_weak_orders(Machine& machine);
inline constexpr const char* only_in_order =
    "memory orders weaker than seq_cst: atomics were explored in sequentially consistent order "
    "only";

/// Of a real file, as a trace keeps it.
std::string fingerprint_now(const std::string& path);

/// Whether something can put accesses in an order without synchronising them, so that only a search
/// with clocks would see their race.
bool may_hide_races(Machine& machine);

/// The sentences for `not_covered` that hold whatever the search.
std::vector<std::string> caveats_of(Machine& machine);

}  // namespace rouse::core
