#include "core/base/function_names.hpp"

#include <algorithm>
#include <vector>

#include "core/base/text.hpp"

namespace rouse::core {

std::string short_name(const std::string& function) {
  const std::size_t symbol = std::min(function.find("::operator"), function.size());
  std::vector<std::string> parts{""};
  int depth = 0;
  for (const char letter : function.substr(0, symbol)) {
    if (letter == '(' && depth == 0 && !parts.back().empty()) break;
    if (std::string_view("<([{").find(letter) != std::string::npos) ++depth;
    if (depth == 0 && letter == ' ') parts = {""};
    if (depth == 0 && letter == ':') parts.emplace_back();
    if (depth == 0 && letter != ' ' && letter != ':') parts.back() += letter;
    if (std::string_view(">)]}").find(letter) != std::string::npos) --depth;
  }
  if (symbol < function.size()) {
    const std::string rest = function.substr(symbol + 2);
    constexpr std::string_view word = "operator";
    const std::size_t end =
        rest.starts_with("operator()") ? word.size() + 2 : rest.find_first_not_of('<', word.size());
    parts.emplace_back(trimmed(rest.substr(0, rest.find_first_of("(<", end))));
  }
  std::erase_if(parts, [](const std::string& part) {
    return part.empty() || part == "__cxx11" || part == "__1";
  });
  if (parts.size() > 2) parts.erase(parts.begin(), parts.end() - 2);
  return join(parts, "::");
}

std::string without_template_arguments(const std::string& name) {
  std::string plain;
  int depth = 0;
  for (const char letter : name) {
    if (letter == '<') ++depth;
    if (depth == 0) plain += letter;
    if (letter == '>' && depth > 0) --depth;
  }
  return plain;
}

}  // namespace rouse::core
