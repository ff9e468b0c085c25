#pragma once

#include "core/platform/x86_64/assembler.hpp"

namespace rouse::core {

/// The status flags that the code from this instruction on may read before it has set them.
ZydisAccessedFlagsMask live_flags(Address code);

/// These write code that keeps the flags while others are calculated. Both change rax.
void save_flags(Assembler& out);
void restore_flags(Assembler& out);

}  // namespace rouse::core
