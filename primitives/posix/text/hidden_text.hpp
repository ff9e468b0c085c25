#pragma once

// The functions that may take a hidden value (see hidden_values.hpp), because they only turn it
// into text or a date, or seed a generator with it.

#include "core/platform/hidden_values.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// Replaces what is hidden in the value by a sample, and returns where that came from.
template <class T>
std::optional<core::hidden::Origin> reveal(T& value) {
  const int origin =
      core::hidden::source != nullptr ? core::hidden::reveal(&value, sizeof value) : -1;
  return origin >= 0 ? std::optional<core::hidden::Origin>{origin} : std::nullopt;
}

/// Reveals the arguments of a format, and hides what has been made of them.
class HiddenArguments {
 public:
  /// Text is kept unless it goes straight to the console.
  HiddenArguments(const char* format, va_list arguments, bool is_kept = true);

  void hide_text(char* text, std::size_t size) const;
  [[nodiscard]] int length(int sample) const {
    return origin_ < 0 || sample <= 0 ? sample : static_cast<int>(core::hidden::unknown(origin_));
  }

 private:
  const char* format_;
  int origin_ = -1;
};

}  // namespace rouse::posix
