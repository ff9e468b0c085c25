#pragma once

// The words for events and standings, which messages and every report format share.

#include <string>

#include "core/result/result.hpp"

namespace rouse::core {

/// "queue.cpp:12", or nothing if the place is unknown.
std::string describe(const Location& location);

/// What stays of a place when other lines are edited: the file's name and the code on the line.
std::string lasting_text(const Location& location);

/// " (queue.cpp:12)", or nothing.
std::string in_brackets(const Location& location);

/// "items = 1 (was 0)" for each value that differs.
std::vector<std::string> describe_changes(const Values& before, const Values& after);

/// What the thread does, without its name: "signals not_empty and wakes consumer 1".
std::string describe(const Event& event);

/// What the thread waits for, without its name: "sleeps on not_empty".
std::string describe(const ThreadStatus& status);

/// As in "timed out", or nothing if the operation went through.
std::string describe(EventOutcome outcome);

}  // namespace rouse::core
