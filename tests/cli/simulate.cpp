#include "support/running.hpp"

namespace {

Json named(const Json& tallies, const std::string& name) {
  for (const Json& tally : tallies) {
    if (tally["name"] == name) return tally;
  }
  FAIL("no tally is called ", name);
  return {};
}

}  // namespace

TEST_CASE("a simulation with one possible run counts it exactly") {
  const Sandbox box;
  box.write("a.cpp", R"(#include <mutex>
    #include <rouse/rouse.hpp>
    ROUSE_SCENARIO("ticks", "") {
      int ticks = 0;
      rouse::Mutex lock{"lock"};
      rouse::Condition ticked{lock, "ticked"};
      auto waiter = rouse::spawn("waiter", [&] {
        std::lock_guard guard{lock};
        while (ticks < 3) ticked.wait();
      });
      auto clock = rouse::spawn("clock", [&] {
        for (int i = 0; i < 3; ++i) {
          rouse::sleep_for(std::chrono::seconds(1));
          std::lock_guard guard{lock};
          ++ticks;
          ticked.signal();
        }
      });
    })");
  const Json run = box.report("simulate a.cpp --runs 5 --spurious 0")["simulations"][0];
  CHECK(run["endings"] == Json{{"finished", 5}});
  CHECK(run["nanoseconds"] == 15e9);
  const Json ticked = named(run["objects"], "ticked");
  CHECK(ticked["completed"] == 5);
  CHECK(ticked["wakeups"] == 15);
  CHECK(ticked["futile_wakeups"] == 10);
  CHECK(ticked["wait_nanoseconds"]["mean"] == 3e9);
  CHECK(named(run["threads"], "clock")["completed"] == 15);
}

TEST_CASE("a comparison shows the starving writer, and a seed repeats it") {
  const Sandbox box;
  const std::string command = "simulate writer-starvation writer-starvation-fixed --set readers=4";
  const Json both = box.report(command)["simulations"];
  const Json starving = named(both[0]["threads"], "writer 1");
  const Json served = named(both[1]["threads"], "writer 1");
  CHECK(2 * starving["completed"].get<int>() < served["completed"].get<int>());
  CHECK(starving["overtakes"] > served["overtakes"]);
  CHECK(box.report(command)["simulations"] == both);
  CHECK(box.report(command + " --seed 2")["simulations"][0]["total"] != both[0]["total"]);
  CHECK_HAS(box.rouse(command).out, "writer-starvation  writer-starvation-fixed");
}

TEST_CASE("under hoare a signalled waiter never goes back to sleep") {
  const Json both = Sandbox().report(
      "simulate blocking-queue --set items=20 --spurious 0 --compare semantics=mesa,hoare");
  CHECK(both["simulations"][0]["total"]["futile_wakeups"] > 0);
  CHECK(both["simulations"][1]["total"]["futile_wakeups"] == 0);
}

TEST_CASE("a simulation reports the bugs that it meets, and bad input") {
  const Sandbox box;
  const Ran ran = box.rouse("simulate philosophers --runs 200");
  CHECK(ran.status == 1);
  CHECK_HAS(ran.out, "ended in deadlock");
  CHECK_HAS(box.rouse("simulate philosophers --compare semantics").err, "NAME=VALUE,VALUE");
  CHECK_HAS(box.rouse("simulate philosophers --steps 0").err, "a number above 0");
  CHECK_HAS(box.report("simulate philosophers --compare size=1,2")["message"],
            "no parameter 'size'");
}
