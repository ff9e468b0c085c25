#include "core/result/scenario.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/text.hpp"

namespace rouse::core {
namespace {

std::string place_of(const abi::Scenario& scenario) {
  return std::string(scenario.file) + ":" + std::to_string(scenario.line) + ": scenario " +
         scenario.name;
}

}  // namespace

std::vector<Expectation> expectations_of(const abi::Scenario& scenario) {
  std::vector<Expectation> expectations;
  for (const abi::Expectation& declared : scenario.expect) {
    if (declared.verdict == nullptr) continue;
    const auto* name = std::find(verdict_names.begin(), verdict_names.end(), declared.verdict);
    if (name == verdict_names.end()) {
      throw Error(place_of(scenario) + " expects '" + declared.verdict + "', which is no verdict" +
                  suggestion(declared.verdict, {verdict_names.begin(), verdict_names.end()}));
    }
    expectations.push_back({static_cast<Verdict>(name - verdict_names.begin()), declared.options});
  }
  return expectations;
}

Settings settings_for(const abi::Scenario& scenario, const Options& options,
                      const std::string& expected_options) {
  Settings settings;
  try {
    settings.apply(parse_options(scenario.defaults));
    settings.apply(parse_options(expected_options));
  } catch (const Error& error) {
    throw Error(place_of(scenario) + ": " + error.what());
  }
  settings.apply(options);
  return settings;
}

}  // namespace rouse::core
