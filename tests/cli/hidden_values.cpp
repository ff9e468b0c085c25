// Counters, threads' numbers and times that a proof leaves out of its states.

#include "support/cases.hpp"
#include "support/running.hpp"

#ifdef __x86_64__

// With no audit, only the checks in the search stand between a hidden value and a false ok.
TEST_CASE("a value is hidden for just as long as it decides nothing") {
  under_each_compiler([](const Sandbox& box) {
    for (const std::string file : {"hidden_cases.c", "hidden_cases.cpp"})
      check_cases(box, project_file("tests/fixtures/" + file), {"--strategy", "states"});
  });
}

TEST_CASE("remainders are known in unoptimised code too") {
  check_cases(Sandbox(), project_file("tests/fixtures/hidden_cases.c"), {"--", "-O0"},
              std::regex("^(?!by-|every-|has-)"));
}

TEST_CASE("a worker's number that decides is not hidden") {
  const Sandbox box;
  box.write("numbers.c", R"(#include <assert.h>
    #include <pthread.h>
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    long last;
    int turns;
    void* work(void* arg) {
      const long number = (long)arg;
      pthread_mutex_lock(&lock), last = number, ++turns, pthread_mutex_unlock(&lock);
      return 0;
    }
    int main(void) {
      pthread_t workers[3];
      for (long i = 0; i < 3; ++i) pthread_create(&workers[i], 0, work, (void*)(i + 1));
      for (long i = 0; i < 3; ++i) pthread_join(workers[i], 0);
      assert(last > 1);
    })");
  CHECK(box.check("numbers.c --strategy states --reductions on")["verdict"] == "assertion");
}

TEST_CASE("the audit goes far enough for a counter's text to grow") {
  const Sandbox box;
  box.write("text.cpp", R"(#include <cassert>
    #include <string>
    #include <thread>
    int main() {
      for (int n = 0;; ++n) assert(std::to_string(n).size() < 5), std::this_thread::yield();
    })");
  CHECK(box.check("text.cpp")["verdict"] == "assertion");
}

TEST_CASE("a hang beside a timer is told with real times, and says that they grow") {
  const Sandbox box;
  const Words file{project_file("tests/fixtures/hidden_cases.cpp")};
  CHECK(box.check("--arg hangs-beside-timer", file)["trace"]["cycle_grows"] == true);
  const std::string story = box.rouse("check --unfold --arg hangs-beside-timer", file).out;
  CHECK_HAS(story, "reaches its deadline on never, 5 s later");
  CHECK_HAS(story, "in the same state but for counters and times");
  CHECK_HAS(box.rouse("check --explain-proof --arg ticks", file).out, "[floating-clock]");
  CHECK(box.check("--clock real --depth-limit 2000 --arg ticks", file)["verdict"] != "ok");
}

#endif
