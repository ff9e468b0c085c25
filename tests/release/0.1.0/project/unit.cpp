#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>

#include <mutex>
#include <rouse/testing.hpp>

namespace {

void hand_off() {
  int items = 0;
  rouse::Mutex lock;
  rouse::Condition not_empty{lock};
  auto taker = rouse::spawn("taker", [&] {
    const std::lock_guard guard{lock};
    if (items == 0) not_empty.wait();
    rouse::check(items > 0, "took nothing");
    rouse::outcome(items);
  });
  const std::lock_guard guard{lock};
  items = rouse::param("items", 1);
  not_empty.signal();
}

}  // namespace

TEST_CASE("explore takes options as text and as a struct") {
  ROUSE_EXPECT_OK(rouse::explore(hand_off, "--spurious 0"));
  const rouse::Result proved =
      rouse::explore(hand_off, {.semantics = rouse::Semantics::hoare, .params = {{"items", 3}}});
  CHECK(proved.outcomes == std::set<std::string>{"3"});
  CHECK(proved.states > 0);
  const rouse::Result broken = rouse::explore(hand_off);
  CHECK(broken.verdict == rouse::Verdict::assertion);
  CHECK(broken.message.ends_with("took nothing"));
  CHECK(broken.json.starts_with("{"));
}
