#include "core/result/call_stack.hpp"

#include <algorithm>

#include "core/base/text.hpp"

namespace rouse::core {
namespace {

/// Names only suggest this. A wrong guess lists one bug for each caller, and hides none.
bool seems_a_wrapper(const StackFrame& frame) {
  constexpr int most_lines = 12;
  constexpr std::size_t longest_name_of_a_free = 9;
  const std::string name = in_lower_case(frame.function.substr(0, frame.function.find('(')));
  if (frame.location.line - frame.first_line > most_lines) return false;
  if (name.ends_with("free")) return name.size() <= longest_name_of_a_free;
  return std::ranges::any_of(
      std::array{"lock", "acquire", "assert", "expect", "check", "verify", "require", "fail", "die",
                 "panic", "fatal"},
      [&](const char* word) { return name.find(word) != std::string::npos; });
}

}  // namespace

std::vector<StackFrame> frames_that_matter(const std::vector<StackFrame>& frames) {
  std::vector<StackFrame> chosen;
  for (const StackFrame& frame : frames) {
    if (frame.is_users && !seems_a_wrapper(chosen.emplace_back(frame))) break;
  }
  return chosen;
}

}  // namespace rouse::core
