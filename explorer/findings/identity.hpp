#pragma once

#include <string>

#include "core/result/result.hpp"

namespace rouse::explorer {

/// The id of the result's bug. It is a hash of names and of the text of lines, and never of line
/// numbers, addresses, threads or values.
std::string id_of_bug(const core::Result& result);
std::string id_of_text(const std::string& text);

}  // namespace rouse::explorer
