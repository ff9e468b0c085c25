#pragma once

#include <regex>

#include "support/running.hpp"

/// What follows "// label: " in a sample.
inline std::string labelled(const std::string& source, const std::string& label) {
  std::smatch match;
  return std::regex_search(source, match, std::regex("// " + label + ": (.*)")) ? match.str(1) : "";
}

/// Runs each CASE of a fixture, which must get the verdict that it names.
inline void check_cases(const Sandbox& box, const std::string& file, Words flags = {},
                        const std::regex& left_out = {}) {
  flags.insert(flags.begin(), file);
  const std::string source = box.read(file);
  const std::regex pattern(R"re(CASE\("([^"]+)", "([^"]+)"\))re");
  int count = 0;
  for (std::sregex_iterator match(source.begin(), source.end(), pattern), end; match != end;
       ++match) {
    const std::string name = match->str(1);
    if (std::regex_search(name, left_out)) continue;
    const Json report = box.check("--arg " + name, flags);
    const std::string verdict = match->str(2);
    CHECK_MESSAGE(report["verdict"] == verdict, name, ": ", report["message"]);
    if (report["verdict"] == "error") CHECK_HAS(report["message"], "calls " + name);
    ++count;
  }
  CHECK(count > 5);
}
