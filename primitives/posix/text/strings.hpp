#pragma once

#include <cstdarg>

namespace rouse::posix {

/// Notes the reads of the strings that a printf format takes from its arguments.
void note_formatted_strings(const char* format, va_list arguments);

}  // namespace rouse::posix
