#pragma once

#include <string>

namespace rouse::core {

/// The expression that a line of source operates on, such as "job->lock", if it has just one
/// operation of this kind: "mutex", "condition" or "object". It names what no variable describes.
std::string operand_in(const std::string& source, const std::string& kind);

/// The variable that a line declares as a thread or sets to a task, as "sum" in "auto sum =
/// async(...)"; or nothing.
std::string assigned_in(const std::string& source);

}  // namespace rouse::core
