// The commands that describe scenarios: list and show.

#include <sstream>

#include "core/result/scenario.hpp"
#include "explorer/checking/check.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/terminal.hpp"
#include "explorer/toolchain/files.hpp"
#include "reports/catalogue.hpp"

namespace rouse::cli {
namespace {

reports::Listing describe(const Collection& collection, const abi::Scenario& scenario) {
  reports::Listing listing{&scenario};
  listing.parameters =
      explorer::parameters_of(collection.link(scenario).program, core::settings_for(scenario, {}));
  for (const abi::Scenario* other : collection.scenarios()) {
    if (std::string_view(other->fix) == scenario.name) listing.mends.emplace_back(other->name);
  }
  return listing;
}

/// The scenario's file, and the headers beside it that it includes.
std::vector<reports::SourceFile> sources_of(const Collection& collection,
                                            const abi::Scenario& scenario) {
  constexpr std::string_view include = "#include \"";
  const fs::path folder = source_folder(collection.origin());
  const fs::path file = fs::path(scenario.file).lexically_normal();
  std::vector<reports::SourceFile> sources{{file, toolchain::read_text_file(folder / file)}};
  std::istringstream lines(sources.front().text);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with(include)) continue;
    line.erase(0, include.size());
    const fs::path header = file.parent_path() / line.substr(0, line.find('"'));
    if (fs::is_regular_file(folder / header))
      sources.push_back({header, toolchain::read_text_file(folder / header)});
  }
  return sources;
}

}  // namespace

int list_command(const Invocation& invocation) {
  const Collection collection(invocation.target.origin());
  std::vector<const abi::Scenario*> scenarios = collection.scenarios();
  if (const std::string name = invocation.target.scenario_name(); !name.empty()) {
    scenarios = {&collection.find(name)};
  }
  const std::string& format = invocation.output.format;
  std::vector<reports::Listing> listings;
  listings.reserve(scenarios.size());
  for (const abi::Scenario* scenario : scenarios) {
    listings.push_back(format == "text" ? reports::Listing{scenario}
                                        : describe(collection, *scenario));
  }
  if (format == "text") print(reports::list_text(listings, stdout_style()));
  if (format == "json") print(reports::list_json(listings));
  if (format == "markdown") print(reports::list_markdown(listings));
  return 0;
}

int show_command(const Invocation& invocation) {
  const Collection collection(invocation.target.origin());
  const abi::Scenario& scenario = collection.find(invocation.target.scenario_name());
  print(reports::show_text(describe(collection, scenario), sources_of(collection, scenario),
                           stdout_style()));
  return 0;
}

}  // namespace rouse::cli
