#pragma once

// The other functions that a function's machine code names.

#include <optional>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core {

/// A call, a jump out of the function, or an instruction that computes a fixed address.
struct CodeReference {
  /// The last byte of the instruction.
  Address code = 0;
  bool is_call = false;
  Address target = 0;
  /// If the call goes through the image's offset table, the word that holds its real target.
  Address slot = 0;
  /// Known if the instructions before the call set it to a constant.
  std::optional<Word> first_argument{};
};

/// Calls through registers are left out. ARM64 has no decoder, and so gives none at all.
std::vector<CodeReference> references_in(Range function, Range image_code);

}  // namespace rouse::core
