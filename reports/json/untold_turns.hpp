#pragma once

// The order of the turns that a long trace does not tell, as it is saved: compressed by zlib, and
// written in base64.

#include <optional>
#include <string>

namespace rouse::reports {

std::string encode_order(const std::string& bytes);
/// Nothing if the text is damaged.
std::optional<std::string> decode_order(const std::string& text);

}  // namespace rouse::reports
