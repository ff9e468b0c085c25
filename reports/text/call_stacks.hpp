#pragma once

#include <string>

#include "core/result/trace.hpp"
#include "reports/text/style.hpp"

namespace rouse::reports {

/// A table of the user's calls that lead to the bug, and of where its memory and its threads were
/// made. It is empty if the story says as much.
std::string call_stacks_text(const core::Trace& trace, Style style);

}  // namespace rouse::reports
