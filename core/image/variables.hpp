#pragma once

// Names for addresses, from the variables that debug information describes.

#include <elfutils/libdw.h>

#include <string>

#include "core/base/request.hpp"

namespace rouse::core {

/// A name such as "table[2].lock" for an address in a global or static variable, or nothing.
/// The address is the one in the file, without the load bias.
std::string static_variable_at(Dwarf_Die unit, Address address);

/// The same for a local variable of a frame that is executing the unit's code at `pc`.
std::string local_variable_at(Dwarf_Die unit, Address pc, const Frame& frame, Address address);

}  // namespace rouse::core
