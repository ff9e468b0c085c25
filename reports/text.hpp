#pragma once

#include <string>

#include "core/result.hpp"
#include "reports/style.hpp"

namespace rouse::reports {

/// The verdict, then the story of the bug, then what the verdict rests on.
std::string text_report(const core::Result& result, Style style);

}  // namespace rouse::reports
