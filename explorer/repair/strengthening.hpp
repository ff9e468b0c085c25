#pragma once

#include <functional>

#include "explorer/repair/search.hpp"

namespace rouse::repair {

/// Whether a program has no bug.
using Prove = std::function<bool(const Texts&)>;

/// Mends a bug that weak orders cause; for any other there is no result. A stronger order only
/// takes runs away, so it makes all of them seq_cst and then gives back as much as it can. No order
/// in the result can be weakened by itself. One new fence is preferred to several changed orders.
std::optional<Candidate> strengthened(const Texts& texts, const core::Result& bug,
                                      const Prove& prove);

}  // namespace rouse::repair
