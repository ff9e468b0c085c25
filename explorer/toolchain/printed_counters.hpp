#pragma once

#include <map>
#include <string>

namespace rouse::toolchain {

/// An endless loop that counts its rounds has no end of states. If all that a counter's value can
/// reach is output, it makes no other difference, and may stand still during a search.
///
/// Given the text of each of the user's files, this makes such counters add a constant that rouse
/// sets to 0 or 1, and returns its declarations; or nothing, if there is no such counter. It
/// does the same for printed indices. Every token keeps its line and column.
///
/// Variables are told apart by name and function only, and any use that is not understood rules a
/// counter out.
std::string let_counters_freeze(std::map<std::string, std::string>& files);

}  // namespace rouse::toolchain
