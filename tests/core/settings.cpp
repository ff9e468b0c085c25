#include "core/result/settings.hpp"

#include <doctest/doctest.h>

#include "core/base/error.hpp"

using namespace rouse::core;

static Settings parsed(const char* text) {
  Settings settings;
  settings.apply(parse_options(text));
  return settings;
}

TEST_CASE("the spurious budget follows the semantics unless it is given") {
  CHECK(parsed("").spurious_budget() == 1);
  CHECK(parsed("--semantics signal-and-continue").spurious_budget() == 1);
  CHECK(parsed("--semantics hoare").spurious_budget() == 0);
  CHECK(parsed("--spurious=2 --semantics hoare").spurious_budget() == 2);
  CHECK(parsed("--spurious unlimited").spurious_budget() == rouse::unlimited);
}

TEST_CASE("limits take units") {
  CHECK(parsed("--time-limit 90").limits.seconds == 90);
  CHECK(parsed("--time-limit 90s").limits.seconds == 90);
  CHECK(parsed("--time-limit 5m").limits.seconds == 300);
  CHECK(parsed("--memory-limit 512M").limits.memory == std::size_t{512} << 20U);
  CHECK(parsed("--memory-limit 1.5GiB").limits.memory == std::size_t{3} << 29U);
}

TEST_CASE("a bad value is refused with what would do") {
  CHECK_THROWS_WITH_AS(parsed("--wake fifi"),
                       "--wake takes any or fifo, not 'fifi'; did you mean 'fifo'?", Error);
  CHECK_THROWS_WITH_AS(parsed("--spurios 1"),
                       "unknown option --spurios; did you mean '--spurious'?", Error);
  for (const char* text : {"--spurious -1", "--spurious 1x", "--time-limit 0", "--time-limit nan",
                           "--memory-limit 512", "--set =1", "--set x", "--wake", "wake any"}) {
    CHECK_THROWS_AS(parsed(text), Error);
  }
}
