#pragma once

#include <array>
#include <string>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core {

/// A call to make on a fresh fiber.
struct Entry {
  Address function = 0;
  Word first = 0;
  Word second = 0;
  Word third = 0;
};

/// What a suspended fiber asks of the kernel: the arguments of rouse_call.
struct Request {
  Op op;
  Word object;
  Word other;
  Word value;
  Address text;
  std::size_t length;

  [[nodiscard]] bool has(Word flag) const { return (value & flag) != 0; }
};

struct Frame {
  Address code = 0;
  Address stack_pointer = 0;
  Address caller_stack_pointer = 0;
  /// Those that keep their values across a call, as far as the processor has so many.
  std::array<Address, 11> registers{};
};

/// Innermost first.
using Backtrace = std::vector<Frame>;

/// Why checked code could not go on.
struct Trap {
  Verdict verdict;
  /// May mention {thread}.
  std::string sentence;
  Backtrace backtrace;
  /// For a crash, the signal that a real process would die of.
  int signal = 0;
};

}  // namespace rouse::core
