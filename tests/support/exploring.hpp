#pragma once

#include <doctest/doctest.h>

#include <cstring>
#include <mutex>
#include <rouse/rouse.hpp>
#include <set>
#include <string>

using Outcomes = std::set<std::string>;

template <>
struct doctest::StringMaker<Outcomes> {
  static String convert(const Outcomes& outcomes) { return rouse::show(outcomes).c_str(); }
};

/// Every outcome of a body that must have no bug.
template <class Body>
Outcomes outcomes(Body body, const char* options = "--spurious 0") {
  const rouse::Result result = rouse::explore(body, options);
  REQUIRE_MESSAGE(result.ok(), result.text);
  return result.outcomes;
}

/// The first line of the report. A bug gets that far only if its schedule replays.
template <class Body>
std::string headline(Body body, const char* options = "--spurious 0") {
  const std::string text = rouse::explore(body, options).text;
  std::string line = text.substr(0, text.find('\n'));
  // An error begins with its place if the test was built with debug information.
  const std::size_t start = std::strlen("error: ");
  if (const std::size_t place = line.find(".cpp:");
      line.starts_with("error: ") && place != std::string::npos) {
    line.erase(start, line.find(' ', place) + 1 - start);
  }
  return line;
}

template <class Body>
rouse::Verdict verdict(Body body, const char* options = "--spurious 0") {
  return rouse::explore(body, options).verdict;
}
