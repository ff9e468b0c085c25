// The symbolic strategy, and the reductions of a large search of states.

#include "support/running.hpp"

namespace {

Words tallies() { return {project_file("tests/fixtures/tallies.cpp")}; }

}  // namespace

TEST_CASE("symbolic counts the states that states does") {
  const Sandbox box;
  for (const std::string search : {"blocking-queue", "blocking-queue --semantics hoare",
                                   "blocking-queue --wake fifo --entry fifo"}) {
    CAPTURE(search);
    const Json sets = box.check(search + " --symmetry off --strategy symbolic");
    CHECK(sets["verdict"] == "ok");
    CHECK(sets["strategy"] == "symbolic");
    CHECK(sets["stats"]["states"] ==
          box.check(search + " --symmetry off --strategy states")["stats"]["states"]);
  }
}

TEST_CASE("a count of more than 64 bits is printed in full") {
  const Sandbox box;
  // Each of 21 threads has 10 places, and the initial state is one more.
  const std::string check = "check --strategy symbolic --set threads=21 --set rounds=9 ";
  CHECK_HAS(box.rouse(check + tallies().front()).out, "1,000,000,000,000,000,000,001 states");
  CHECK_HAS(box.rouse(check + "--format json " + tallies().front()).out,
            R"("states": 1000000000000000000001,)");
}

TEST_CASE(
    "symbolic finds the shortest way to a bug that lies among a trillion states, and it replays") {
  const Sandbox box;
  const Ran ran = box.rouse(
      "check --strategy symbolic --set threads=14 --set rounds=9 --set banned=60 "
      "--format json --output bug.json " +
      tallies().front());
  const Json report = Json::parse(box.read("bug.json"));
  CHECK(ran.status == 1);
  CHECK(report["verdict"] == "assertion");
  CHECK(report["trace"]["shortest"] == true);
  CHECK(box.rouse("replay --format json bug.json").json()["verdict"] == "assertion");
}

TEST_CASE("symbolic hands a fair cycle over to states, and stops at a limit") {
  const Sandbox box;
  const Json starving = box.check("writer-starvation --strategy symbolic");
  CHECK(starving["verdict"] == "starvation");
  CHECK(starving["strategy"] == "states");
  CHECK(box.check(
            "blocking-queue --strategy symbolic --set producers=9 --set consumers=9 --set items=9 "
            "--time-limit 200ms")["verdict"] == "incomplete");
}

TEST_CASE("auto takes to sets where they compress") {
  const Json report = Sandbox().check("--symmetry off --set threads=12", tallies());
  CHECK(report["verdict"] == "ok");
  CHECK(report["strategy"] == "symbolic");
  CHECK(report["stats"]["states"] == (1 << 24) + 1);
}

TEST_CASE("alike threads stay alike under the reductions of a large search") {
  const Json report = Sandbox{}.check("--strategy states --reductions on --spurious 0 --jobs 1",
                                      {project_file("tests/fixtures/tank.cpp")});
  CHECK(report["verdict"] == "ok");
  CHECK(report["stats"]["states"] < 10'000);
}

TEST_CASE("the reductions of a large search leave a small part of the states") {
  const Sandbox box;
  for (const auto& [file, most] :
       {std::pair{"bench/futures_pool.cpp", 12'000}, {"bench/relay.cpp", 1000}}) {
    const Json report =
        box.check("--strategy states --reductions on --jobs 1", {project_file(file)});
    CHECK(report["verdict"] == "ok");
    CHECK(report["stats"]["states"] < most);
  }
}
