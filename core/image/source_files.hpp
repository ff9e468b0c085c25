#pragma once

#include <string>

#include "core/base/source_tokens.hpp"

namespace rouse::core {

/// Whatever its encoding. A file that is missing is empty.
std::string source_text(const std::string& path);
/// These are read once.
const Tokens& source_tokens(const std::string& path);

}  // namespace rouse::core
