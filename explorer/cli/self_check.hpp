#pragma once

#include "core/result/result.hpp"

namespace rouse::cli {

/// Checks a few programs with known answers under each compiler that these sources need, unless it
/// has passed before. Throws Error, naming the bug, for one that hides any.
void vouch_for_compilers(const core::Origin& origin);

}  // namespace rouse::cli
