#pragma once

#include <string>

#include "core/result/result.hpp"
#include "reports/text/style.hpp"

namespace rouse::reports {

/// The verdict, then the story of the bug, then what the verdict rests on.
std::string text_report(const core::Result& result, Style style, const std::string& advice = "");

/// What was checked, under which settings, and how.
std::string footer_text(const core::Result& result, Style style);

/// The trace's steps from that index on.
std::string steps_text(const core::Result& result, std::size_t first, Style style);

}  // namespace rouse::reports
