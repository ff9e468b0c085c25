#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rouse::core {

std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// "a", "a and b", "a, b and c".
std::string in_prose(const std::vector<std::string>& parts, std::string_view conjunction = "and");

/// The words between blanks.
std::vector<std::string> words(std::string_view text);

/// Without their \n.
std::vector<std::string> lines_of(std::string_view text);

std::string in_lower_case(std::string text);

/// As one word of a shell's command line.
std::string quoted_for_shell(std::string word);

std::string_view trimmed(std::string_view text);

void replace_all(std::string& text, std::string_view old, std::string_view replacement);

/// "1 state", "12,345 states".
std::string counted(std::uint64_t count, std::string_view noun);
std::string counted_in_decimal(std::string digits, std::string_view noun);

/// "1.5 s", "250 ms", "1 h".
std::string duration_text(std::int64_t nanoseconds);

/// "; did you mean 'x'?" if a known name is close to the typed one, and nothing otherwise.
std::string suggestion(std::string_view typed, const std::vector<std::string>& known);

std::string demangled(const std::string& symbol);

}  // namespace rouse::core
