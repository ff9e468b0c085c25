#pragma once

// Pages that work offline: the files in page/, with the data that they draw.

#include <string>

#include "core/result/game.hpp"
#include "reports/classroom/lesson.hpp"
#include "reports/summaries/survey.hpp"

namespace rouse::reports {

/// With a lesson, a page has only that lesson's lines, and a report also has its fix.
std::string html_report(const Survey& survey, const ReadSource& read_source,
                        const std::optional<Lesson>& lesson = {});
std::string html_game(const core::Game& game, const ReadSource& read_source,
                      const std::optional<Lesson>& lesson = {});

/// The page for the JSON of `rouse matrix` or `rouse simulate`; `kind` is that command's name.
std::string html_of_json(const std::string& kind, const std::string& json);

}  // namespace rouse::reports
