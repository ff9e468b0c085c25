#pragma once

// The other functions that a function's machine code names, and the memory that it touches.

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

struct AccessSurvey {
  /// It may touch memory that is neither constant nor its own frame.
  bool leaves_its_frame = false;
  /// It copies a struct to the stack as an argument, or moves a value whose size is not 1, 2, 4, 8
  /// or 16.
  bool has_odd_value = false;
  /// It has a locked instruction.
  bool has_lock = false;
};

/// Of the fixed addresses, only those in `globals` can change. On ARM64 it finds nothing.
AccessSurvey survey_accesses(Range function, const std::vector<Range>& globals);

}  // namespace rouse::core
