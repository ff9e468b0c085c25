#pragma once

#include "explorer/cli/commands.hpp"
#include "explorer/cli/jobs.hpp"

namespace rouse::cli {

/// Runs each case as `rouse test` would, in a process of its own. The job's origin has the sources
/// or the built program, and `student` is whom the story names. The verdict and the page are those
/// of the first case that fails.
Judgement judge_cases(const Job& job, const std::vector<GradedCase>& cases,
                      const std::string& student, unsigned sharers);

}  // namespace rouse::cli
