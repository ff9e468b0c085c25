// Several processes on one search: --jobs, and ranks under mpirun.

#include <chrono>
#include <csignal>
#include <thread>

#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

constexpr const char* deep_bug =
    "one-wait-set --set producers=4 --set consumers=3 --set capacity=3";

Words under_mpirun(const std::string& arguments) {
  Words command = rouse::core::words(
      "mpirun -n 2 --oversubscribe --allow-run-as-root --mca btl self,vader --mca pml ob1 --mca "
      "oob_tcp_if_include lo --mca plm isolated");
  command.emplace_back(ROUSE_PROGRAM);
  for (const std::string& word : rouse::core::words("check --format json " + arguments))
    command.push_back(word);
  return command;
}

/// Waits until the process has this many children, and returns the last.
pid_t last_child(const Sandbox& box, pid_t parent, std::size_t count) {
  const std::string id = std::to_string(parent);
  for (int tries = 0;; ++tries) {
    REQUIRE(tries < 3000);
    const Words children =
        rouse::core::words(box.read(fs::path("/proc") / id / "task" / id / "children"));
    if (children.size() >= count) return std::stoi(children.back());
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

}  // namespace

TEST_CASE("workers make between them the runs that one would") {
  const Sandbox box;
  for (const std::string search : {"blocking-queue --set items=2 --strategy dpor --spurious 0",
                                   "blocking-queue --set items=2 --strategy bounded --spurious 0",
                                   "blocking-queue --strategy random --runs 100001",
                                   "blocking-queue --strategy pct --runs 100001"}) {
    CAPTURE(search);
    const Json alone = box.check(search + " --jobs 1");
    const Json together = box.check(search + " --jobs 3");
    CHECK(together["verdict"] == alone["verdict"]);
    CHECK(together["stats"]["executions"] == alone["stats"]["executions"]);
  }
  for (const std::string strategy : {"auto", "states", "random-dfs"}) {
    CHECK(box.check(std::string(deep_bug) + " --jobs 3 --strategy " + strategy)["verdict"] ==
          "deadlock");
  }
}

TEST_CASE("a worker's bug is the team's") {
  const Sandbox box;
  box.write("needle.cpp", R"(#include <rouse/rouse.hpp>
    ROUSE_SCENARIO("needle", "") { rouse::check(rouse::choose(400000) != 12345); })");
  for (const std::string seed : {"1", "2", "3", "4"}) {
    CHECK(box.check("needle.cpp --strategy random --runs 100000000 --jobs 4 --seed " +
                    seed)["verdict"] == "assertion");
  }
}

TEST_CASE("a lost worker leaves the search incomplete") {
  const Sandbox box;
  const pid_t leader = box.start({ROUSE_PROGRAM, "check", "event", "--format=json",
                                  "--strategy=random", "--runs=1000000000", "--jobs=2"});
  kill(last_child(box, leader, 1), SIGKILL);
  const Ran ran = box.finish(leader);
  CHECK(ran.status == 3);
  CHECK(ran.json()["message"] == "worker 1 was lost");
}

TEST_CASE("two ranks give the one report of one process") {
  const Sandbox box;
  for (const std::string search :
       {"blocking-queue --set items=2 --strategy dpor --spurious 0",
        "event --strategy random --runs 100000", "event --strategy bounded",
        "lost-wakeup --strategy pct", "writer-starvation", "event", "event --strategy states"}) {
    CAPTURE(search);
    const Ran alone = box.rouse("check --format json --jobs 1 " + search);
    const Ran ranks = box.finish(box.start(under_mpirun(search)));
    CHECK_MESSAGE(ranks.status == alone.status, ranks.err);
    CHECK(ranks.json()["verdict"] == alone.json()["verdict"]);
    if (has(search, "dpor") || has(search, "random"))
      CHECK(ranks.json()["stats"]["executions"] == alone.json()["stats"]["executions"]);
  }
}

TEST_CASE("ranks divide the states of one process between them") {
  const Sandbox box;
  for (const std::string search :
       {"blocking-queue --set items=4", "blocking-queue --set items=3 --symmetry off",
        "blocking-queue --set items=3 --reductions on",
        "blocking-queue --set items=2 --semantics hoare"}) {
    CAPTURE(search);
    const auto alone = box.rouse("check --format json --jobs 1 --strategy states " + search).json();
    const auto ranks = box.finish(box.start(under_mpirun("--strategy states " + search))).json();
    CHECK(ranks["verdict"] == "ok");
    const double states = alone["stats"]["states"];
    CHECK(ranks["stats"]["states"] == states);
    REQUIRE(ranks["stats"]["states_by_rank"].size() == 2);
    for (const double own : ranks["stats"]["states_by_rank"])
      CHECK(std::abs(own / states - 0.5) < 0.1);
  }
}

TEST_CASE("ranks find a trace as short as one process does") {
  const Sandbox box;
  const std::string search = std::string(deep_bug) + " --strategy states";
  const auto alone = box.rouse("check --format json --jobs 1 " + search).json();
  const auto ranks = box.finish(box.start(under_mpirun(search))).json();
  CHECK(ranks["verdict"] == "deadlock");
  CHECK(ranks["trace"]["steps"].size() == alone["trace"]["steps"].size());
}

TEST_CASE("a lost rank never yields ok") {
  const Sandbox box;
  for (const std::string strategy :
       {"dpor", "states --symmetry off --set producers=5 --set consumers=5"}) {
    const pid_t mpirun =
        box.start(under_mpirun("blocking-queue --set items=9 --strategy " + strategy));
    const pid_t rank = last_child(box, mpirun, 2);
    std::this_thread::sleep_for(std::chrono::seconds(1));
    kill(rank, SIGKILL);
    const Ran ran = box.finish(mpirun);
    CHECK(ran.status != 0);
    CHECK((ran.out.empty() || has(ran.out, R"("verdict": "incomplete")")));
  }
}
