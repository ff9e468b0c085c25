#pragma once

// Finds several bugs by rounds. Each round is a whole check that goes on past the bugs of the
// rounds before it, so every finding has its own shortest story.

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "core/result/finding.hpp"
#include "explorer/findings/suppressions.hpp"

namespace rouse::explorer {

/// Which findings are wanted, and which do not fail the command.
struct Triage {
  bool lists_all = false;
  /// The verdict and the message of each id.
  std::map<std::string, std::string> baseline{};
  Suppressions suppressions{};
};

struct Rounds {
  /// Makes one check. A member of a team that is not its leader gets no result.
  std::function<std::optional<core::Result>(const core::Settings&)> check;
  /// Adds what is worth working out only for a new finding.
  std::function<void(core::Result&)> explain;
};

struct Examination {
  /// That of the worst new finding, or else of the last round. It has the counts of all rounds.
  core::Result result;
  core::Findings findings;
};

std::optional<Examination> search_for_findings(core::Settings settings, const Triage& triage,
                                               const Rounds& rounds);

}  // namespace rouse::explorer
