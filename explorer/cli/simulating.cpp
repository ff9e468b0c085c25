// The simulate command.

#include <algorithm>
#include <sstream>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/result/scenario.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/simulation/simulate.hpp"
#include "reports/summaries/simulation.hpp"

namespace rouse::cli {
namespace {

/// One column of a comparison.
struct Variant {
  std::string scenario;
  core::Options options;
  std::vector<std::string> label{};
};

bool is_option(const std::string& name) {
  const auto specs = core::option_specs();
  return std::any_of(specs.begin(), specs.end(),
                     [&](const core::OptionSpec& spec) { return spec.name == name; });
}

/// Each variant once for each value in text such as "semantics=mesa,hoare".
std::vector<Variant> multiplied(const std::vector<Variant>& variants,
                                const std::string& comparison) {
  const std::size_t equals = comparison.find('=');
  if (equals == 0 || equals >= comparison.size() - 1) {
    throw core::Error("--compare takes NAME=VALUE,VALUE, as in semantics=mesa,hoare, not '" +
                      comparison + "'");
  }
  const std::string name = comparison.substr(0, equals);
  std::vector<Variant> product;
  for (const Variant& variant : variants) {
    std::istringstream values(comparison.substr(equals + 1));
    for (std::string value; std::getline(values, value, ',');) {
      Variant& next = product.emplace_back(variant);
      const std::string setting = core::join({name, value}, "=");
      next.label.push_back(name == "scenario" || name == "semantics" ? value : setting);
      if (name == "scenario") {
        next.scenario = value;
      } else {
        next.options.push_back(is_option(name) ? core::Option{name, value}
                                               : core::Option{"set", setting});
      }
    }
  }
  return product;
}

}  // namespace

int simulate_command(const Invocation& invocation) {
  Target target = invocation.target;
  std::vector<Variant> variants;
  if (target.words.size() > 1 && std::none_of(target.words.begin(), target.words.end(), is_path)) {
    for (const std::string& name : target.words)
      variants.push_back({name, invocation.options, {name}});
    target.words.resize(1);
  } else {
    variants.push_back({target.scenario_name(), invocation.options});
  }
  for (const std::string& comparison : invocation.comparisons)
    variants = multiplied(variants, comparison);

  const Collection collection(target.origin(), invocation.options);
  std::vector<core::Simulation> simulations;
  int status = 0;
  for (const Variant& variant : variants) {
    const abi::Scenario& scenario = collection.find(variant.scenario);
    const core::Settings settings = core::settings_for(scenario, variant.options);
    core::Simulation& simulation = simulations.emplace_back(
        explorer::simulate(collection.link(scenario).program, settings, invocation.steps));
    simulation.result = collection.labelled(simulation.result, scenario);
    simulation.label = variant.label.empty() ? scenario.name : core::join(variant.label, " ");
    if (simulation.result.verdict == Verdict::error)
      return invocation.output.emit(simulation.result);
    status = worse(status, core::exit_code(simulation.result.verdict));
  }
  using reports::Style;
  invocation.output.emit(
      {{"text", [&](Style style) { return reports::simulation_text(simulations, style); }},
       {"json", [&](Style) { return reports::simulation_json(simulations); }},
       {"html", [&](Style) {
          return reports::html_of_json("simulate", reports::simulation_json(simulations));
        }}});
  return status;
}

}  // namespace rouse::cli
