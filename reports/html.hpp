#pragma once

// Pages that work offline: the files in page/, with the data that they draw.

#include <functional>
#include <string>

#include "core/result/game.hpp"

namespace rouse::reports {

/// The text of a source file that a trace names, or nothing if it cannot be read.
using ReadSource = std::function<std::string(const std::string& file)>;

std::string html_report(const core::Result& result, const ReadSource& read_source);
std::string html_game(const core::Game& game, const ReadSource& read_source);

/// The page for the JSON of `rouse matrix` or `rouse simulate`; `kind` is that command's name.
std::string html_of_json(const std::string& kind, const std::string& json);

}  // namespace rouse::reports
