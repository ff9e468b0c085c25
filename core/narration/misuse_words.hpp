#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/narration/names.hpp"

namespace rouse::core {

/// For a misuse of a lock, a condition or the like: who holds it or waits for it at that moment.
std::optional<Reason> cause_of_misuse(Kernel& kernel, Names& names, const Failure& failure);

/// For a use of such an object after `destroyer` has destroyed it.
Reason cause_of_late_use(const std::string& user, const std::string& object,
                         const CallStack& destroyer);

}  // namespace rouse::core
