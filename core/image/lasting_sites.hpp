#pragma once

#include <string>

#include "core/image/symbols.hpp"

namespace rouse::core {

/// Names the place of a backtrace in the user's code in words that outlast edits elsewhere: the
/// function, the text of the statement, and which of its kind that is in the function. With
/// `has_caller`, the function that leads there follows.
std::string lasting_site(Symbols& symbols, const Backtrace& backtrace, bool has_caller = false);

}  // namespace rouse::core
