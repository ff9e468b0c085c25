#pragma once

// Words for an overrun, and for a use of memory that holds no value.

#include "core/narration/object_map.hpp"
#include "core/result/reason.hpp"

namespace rouse::core {

/// As in "buffer[-1], and buffer has 4 elements". The report of the compiler's check has the
/// index and the array's type, and only the source line has its name.
std::string element_out_of_bounds(const std::string& report, const std::string& source);

/// The vector whose spare capacity holds the address, and its size.
std::string vector_overrun_at(const ObjectMap& object_map, Address address);

/// The first word with this pattern, in the smallest of a run's reads that has one.
std::optional<Access> poisoned_read(Process& process, const Snapshot& memory, Id accesses,
                                    std::uint32_t pattern);

Reason cause_of_poison(const std::string& user, bool has_ended);

}  // namespace rouse::core
