#pragma once

// The words for events and standings, which messages and every report format share.

#include <string>

#include "core/result.hpp"

namespace rouse::core {

/// What the thread does, without its name: "signals not_empty and wakes consumer 1".
std::string describe(const Event& event);

/// What the thread waits for, without its name: "sleeps on not_empty".
std::string describe(const Standing& standing);

}  // namespace rouse::core
