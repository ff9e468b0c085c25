#pragma once

#include "core/result/result.hpp"
#include "reports/text/style.hpp"

namespace rouse::reports {

/// A paragraph, after an empty line, on how many lines ran and on which did not or did only alone.
/// It is empty after a proof or a bug, since those make coverage beside the point.
std::string coverage_text(const core::Result& result, Style style);

}  // namespace rouse::reports
