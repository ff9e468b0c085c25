#pragma once

// Building a submission with the assignment's own command.

#include "explorer/grading/submissions.hpp"

namespace rouse::grading {

/// Copies the submission and the teacher's files into the folder, runs the command there through
/// `rouse build`, and expects the program. Throws Error with what the build said.
void build_in_copy(const Submission& submission, const std::vector<std::string>& teachers_files,
                   const std::string& command, const fs::path& folder, const std::string& program);

}  // namespace rouse::grading
