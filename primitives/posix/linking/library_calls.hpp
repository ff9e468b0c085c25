#pragma once

#include <string>
#include <string_view>

#include "core/result/faults.hpp"

namespace rouse::posix {

/// Whether checked code may call the real C library's function: it touches only its arguments and
/// the calling thread's storage, and gives the same answer every time.
bool is_harmless(std::string_view name);

/// Why checked code may not call any other function that is not modelled. Mentions {thread}.
std::string refusal_of(std::string_view name);

/// Adds the faults that a call of this function could meet.
void note_possible_faults(std::string_view name, core::Faults& faults);

}  // namespace rouse::posix
