#pragma once

#include <regex>

#include "support/labels.hpp"
#include "support/running.hpp"

/// The name of each CASE of a fixture, and the verdict that it must get.
inline std::vector<std::pair<std::string, std::string>> cases_in(const std::string& source) {
  const std::regex pattern(R"re(CASE\("([^"]+)", "([^"]+)"\))re");
  std::vector<std::pair<std::string, std::string>> cases;
  for (std::sregex_iterator match(source.begin(), source.end(), pattern), end; match != end;
       ++match)
    cases.emplace_back(match->str(1), match->str(2));
  REQUIRE(!cases.empty());
  return cases;
}

/// Runs each CASE of a fixture, which must get the verdict that it names.
inline void check_cases(const Sandbox& box, const std::string& file, Words flags = {},
                        const std::regex& left_out = {}) {
  flags.insert(flags.begin(), file);
  int count = 0;
  for (const auto& named : cases_in(box.read(file))) {
    const std::string& name = named.first;
    if (std::regex_search(name, left_out)) continue;
    const Json report = box.check("--arg " + name, flags);
    CHECK_MESSAGE(report["verdict"] == named.second, name, ": ", report["message"]);
    if (report["verdict"] == "error") CHECK_HAS(report["message"], "calls " + name);
    ++count;
  }
  CHECK(count > 5);
}

template <class Test>
void under_each_compiler(const Test& test) {
  for (const Words& compilers : {Words{"CC=gcc", "CXX=g++"}, Words{"CC=clang", "CXX=clang++"}}) {
    CAPTURE(compilers[0]);
    Sandbox box;
    box.environment = compilers;
    test(box);
  }
}
