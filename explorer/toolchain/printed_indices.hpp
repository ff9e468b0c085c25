#pragma once

#include <map>
#include <string>

#include "explorer/toolchain/value_flow.hpp"

namespace rouse::toolchain {

/// Workers that differ only in a number that they print are alike in all that matters.
///
/// This finds such numbers among the parameters and the first locals of the functions that a thread
/// could start in. It returns, by token, what to write in its place, so that each is multiplied by
/// 0 while a search asks for that.
std::map<std::size_t, std::string> edits_to_hide_indices(const core::Tokens& tokens,
                                                         std::size_t file, const ValueFlow& flow);

}  // namespace rouse::toolchain
