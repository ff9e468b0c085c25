#pragma once

#include <string>

#include "core/image/debug_file.hpp"

namespace rouse::core {

/// The name of a function, a variable or a type, after those of the namespaces, classes and
/// functions that it is declared in. The call operator of a lambda in `main` is "main::lambda".
const std::string& qualified_name_of(Dwarf_Die die);

std::string declaring_file_of(Dwarf_Die die);

}  // namespace rouse::core
