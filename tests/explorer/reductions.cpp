#include "support/cases.hpp"
#include "support/running.hpp"

TEST_CASE("the reductions lose no outcome where threads can be told apart") {
  for (const std::string compiler : {"g++", "clang++"}) {
    Sandbox box;
    box.environment = {"CXX=" + compiler};
    const auto check = [&](const std::string& name, const std::string& options = "") {
      return box.check("--strategy states " + options,
                       {project_file("tests/fixtures/alike.cpp"), "--scenario", name});
    };
    for (const Words& expected : std::vector<Words>{{"identity", "1", "2", "3"},
                                                    {"pthread-self", "2", "3", "4"},
                                                    {"stack-address", "2", "3", "4"},
                                                    {"heap-address", "2", "3", "4"},
                                                    {"join-result", "0", "1", "2"},
                                                    {"look-between-joins", "1", "2", "3"},
                                                    {"plain-pthreads", "3"},
                                                    {"caught", "0", "1", "2"},
                                                    {"jumped", "0", "1", "2"}}) {
      CAPTURE(expected[0]);
      CHECK(check(expected[0])["outcomes"] == Words(expected.begin() + 1, expected.end()));
    }
    CHECK(check("race-between-joins")["verdict"] == "data-race");
    CHECK(check("late-race")["verdict"] == "data-race");
    CHECK(check("plain-pthreads")["stats"]["states"] <
          check("plain-pthreads", "--symmetry off")["stats"]["states"]);
  }
}

TEST_CASE("the buffer has the states of its abstract model, under either compiler and any jobs") {
  for (const std::string compiler : {"g++", "clang++"}) {
    Sandbox box;
    box.environment = {"CXX=" + compiler};
    const auto states = [&](const std::string& options) {
      const Json report = box.check("--scenario buffer --strategy states " + options,
                                    {project_file("bench/algorithms.cpp")});
      CHECK(report["verdict"] == "ok");
      return report["stats"]["states"].get<int>();
    };
    // One more than the model's, for the state in which main is about to start.
    CHECK(states("--set pairs=3 --set operations=3") == 7093 + 1);
    CHECK(states("--set pairs=3 --set operations=3 --symmetry off") == 156'494 + 1);
    for (const std::string jobs : {"1", "2", "5"}) {
      CHECK(states("--jobs " + jobs) == 446'271 + 1);
      CHECK(states("--set operations=2 --symmetry off --jobs " + jobs) == 991'717 + 1);
    }
  }
}

TEST_CASE("starvation is ruled out on the reduced graph, and shown on the whole one") {
  const Sandbox box;
  const Json proof = box.check("writer-starvation-fixed --set readers=20 --strategy states");
  CHECK(proof["verdict"] == "ok");
  CHECK(box.check("writer-starvation")["trace"] ==
        box.check("writer-starvation --symmetry off")["trace"]);
}

TEST_CASE("no short cut hides a rare bug or invents one") {
  const Sandbox box;
  for (const char* reductions : {"off", "on"}) {
    CAPTURE(reductions);
    check_cases(box, project_file("tests/fixtures/short_cut_cases.c"),
                {"--strategy", "states", "--jobs", "1", "--reductions", reductions});
  }
}

TEST_CASE("a stubborn set allows for a thread that has yet to be started") {
  const Sandbox box;
  box.write("late.c", R"(#include <pthread.h>
    #include <semaphore.h>
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
    sem_t ready;
    int* value;
    void* early(void* arg) {
      pthread_mutex_lock(&lock), *value = 7, pthread_mutex_unlock(&lock);
      return sem_wait(&ready), arg;
    }
    void* post(void* arg) { return sem_post(&ready), arg; }
    void* late(void* arg) {
      pthread_mutex_lock(&lock), pthread_mutex_unlock(&lock), ++*value;
      return arg;
    }
    int main(void) {
      pthread_t first, second, third;
      int own = 0;
      value = &own, sem_init(&ready, 0, 0);
      pthread_create(&first, 0, early, 0);
      pthread_mutex_lock(&other), pthread_create(&second, 0, post, 0), pthread_mutex_unlock(&other);
      pthread_create(&third, 0, late, 0);
      pthread_join(third, 0), pthread_join(first, 0), pthread_join(second, 0);
    })");
  CHECK(box.check("late.c --strategy states --reductions on --symmetry off --jobs 1")["verdict"] ==
        "data-race");
}
