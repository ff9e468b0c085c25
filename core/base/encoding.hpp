#pragma once

#include <string>
#include <string_view>

namespace rouse::core {

/// With a byte-order mark, or with the zeros that text in Latin letters has in every other byte.
bool is_utf16(std::string_view bytes);

/// Each keeps a byte-order mark and the line ends as they are. `like` gives the order of bytes.
std::string from_utf16(std::string_view bytes);
std::string to_utf16(std::string_view text, std::string_view like);

/// Takes each byte that is not part of a UTF-8 character as Latin-1.
std::string valid_utf8(std::string_view bytes);

/// A text file's contents as UTF-8, with no byte-order mark and with \n ending each line.
std::string decoded(std::string_view bytes);

}  // namespace rouse::core
