#pragma once

#include <string>

#include "core/result/result.hpp"

namespace rouse::reports {

inline constexpr int json_format = 1;

/// The report as one JSON object, which is also what `rouse replay` reads.
std::string json_report(const core::Result& result);

/// Reads what replay needs from a saved report, or from the finding in it that has this id or
/// number. Throws Error, naming the place of the fault.
core::Result read_json_report(const std::string& text, const std::string& finding = "");

/// The same, for a report that need not have a trace.
core::Result read_json_result(const std::string& text);

/// The verdict and the message of each finding of a report, by its id.
std::map<std::string, std::string> read_json_baseline(const std::string& text);

}  // namespace rouse::reports
