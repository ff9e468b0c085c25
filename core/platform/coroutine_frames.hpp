#pragma once

// The names that compilers give to the parts of a coroutine's frame.

#include <optional>
#include <string>
#include <string_view>

namespace rouse::core::coroutine_frames {

/// If the type is a frame, the plain name of its coroutine.
std::optional<std::string> coroutine_of(std::string_view type);

/// What the user calls a member of a frame, or nothing if only the compiler uses it.
std::optional<std::string> member_as_written(const std::string& member);

/// Whether the compiler has added this local variable to a coroutine.
bool is_added_local(std::string_view name);

/// Whether clang gives every coroutine a local variable of this name.
bool marks_a_coroutine(std::string_view name);

}  // namespace rouse::core::coroutine_frames
