#include "core/platform/coroutine_frames.hpp"

#include "core/base/function_names.hpp"
#include "core/base/text.hpp"

namespace rouse::core::coroutine_frames {
namespace {

/// g++ calls a local `name_2_5`, after the depth and the number of its block.
std::string without_block_numbers(const std::string& member) {
  std::string name = member;
  for (int i = 0; i < 2; ++i) {
    const std::size_t mark = name.find_last_not_of("0123456789");
    if (mark == std::string::npos || mark + 1 == name.size() || name[mark] != '_') return member;
    name.resize(mark);
  }
  return name;
}

bool is_numbered(std::string_view name, std::string_view stem) {
  return name.size() > stem.size() && name.starts_with(stem) &&
         name.find_first_not_of("0123456789", stem.size()) == std::string_view::npos;
}

}  // namespace

std::optional<std::string> coroutine_of(std::string_view type) {
  if (!type.ends_with(".Frame")) return std::nullopt;
  const std::string name = short_name(demangled(std::string(type.substr(0, type.find('.')))));
  const bool is_lambda = name.empty() || name.find("operator") != std::string::npos;
  return is_lambda ? "coroutine" : name;
}

std::optional<std::string> member_as_written(const std::string& member) {
  if (member == "_Coro_promise") return "promise";
  const std::string name = without_block_numbers(member);
  if (is_added_local(name) || name == "Is" || name == "Fs") return std::nullopt;
  if (is_numbered(name, "Aw") || is_numbered(name, "Yd")) return "awaiter";
  return is_numbered(name, "D.") || is_numbered(name, "T") ? "temporary" : name;
}

bool is_added_local(std::string_view name) { return name.starts_with("_Coro_"); }

bool marks_a_coroutine(std::string_view name) {
  return name == "__promise" || name == "__coro_frame";
}

}  // namespace rouse::core::coroutine_frames
