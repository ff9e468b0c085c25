#pragma once

// Reports for continuous integration.

#include <string>
#include <vector>

#include "reports/summaries/survey.hpp"

namespace rouse::reports {

/// A bug, or an expected one that is gone, is a failure. `error` and `incomplete` are errors.
std::string junit_report(const Survey& survey);

/// SARIF 2.1.0, with a result for each finding or other failure, and its trace as thread flows.
std::string sarif_report(const Survey& survey);

/// For a job summary.
std::string markdown_report(const Survey& survey);

}  // namespace rouse::reports
