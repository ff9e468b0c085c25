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

TEST_CASE("saturation passes over a sleeper whose wakeup it has yet to learn") {
  const Sandbox box;
  box.write("turnstile.c", R"(#include <pthread.h>
    #include <stdio.h>
    pthread_mutex_t lock, turnstile;
    pthread_cond_t changed;
    int readers, writers, value;
    void* read_for_ever(void* unused) {
      for (;;) {
        pthread_mutex_lock(&turnstile), pthread_mutex_lock(&lock);
        while (writers > 0) pthread_cond_wait(&changed, &lock);
        ++readers;
        pthread_mutex_unlock(&lock), pthread_mutex_unlock(&turnstile);
        printf("%d\n", value);
        pthread_mutex_lock(&lock);
        if (--readers == 0) pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&lock);
      }
    }
    void* write_for_ever(void* unused) {
      for (;;) {
        pthread_mutex_lock(&turnstile), pthread_mutex_lock(&lock);
        while (readers > 0 || writers > 0) pthread_cond_wait(&changed, &lock);
        writers = 1;
        pthread_mutex_unlock(&lock), pthread_mutex_unlock(&turnstile);
        value = !value;
        pthread_mutex_lock(&lock);
        writers = 0;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&lock);
      }
    }
    int main(void) {
      pthread_t threads[5];
      for (int i = 0; i < 5; ++i) pthread_create(&threads[i], 0, i < 4 ? read_for_ever : write_for_ever, 0);
      pthread_join(threads[4], 0);
    })");
  CHECK(box.check("turnstile.c --jobs 1")["verdict"] == "ok");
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
