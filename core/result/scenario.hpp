#pragma once

// What a scenario declares about itself.

#include <string>
#include <vector>

#include "core/base/types.hpp"
#include "core/result/settings.hpp"

namespace rouse::core {

struct Expectation {
  Verdict verdict;
  std::string options;
};

/// Throws Error if one names no verdict.
std::vector<Expectation> expectations_of(const abi::Scenario& scenario);

/// The scenario's defaults, then the options of one of its expectations, then the user's.
Settings settings_for(const abi::Scenario& scenario, const Options& options,
                      const std::string& expected_options = "");

}  // namespace rouse::core
