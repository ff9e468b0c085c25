#pragma once

#include "core/base/source_tokens.hpp"

namespace rouse::core {

/// Whether the line is one assignment or declaration, of a name that the file otherwise only
/// declares, assigns, or gives to rand_r as its state.
bool sets_only_a_seed(const Tokens& tokens, int line);

}  // namespace rouse::core
