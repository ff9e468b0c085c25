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

TEST_CASE("a counter may pick a letter of a local array") {
  const Sandbox box;
  box.write("spinner.c", R"(#include <pthread.h>
    #include <stdatomic.h>
    #include <stdio.h>
    #include <unistd.h>
    atomic_int is_done;
    void* work(void* unused) { is_done = 1; return unused; }
    int main(void) {
      pthread_t worker;
      pthread_create(&worker, 0, work, 0);
      const char frames[] = ".oOo";
      for (int turn = 0; !is_done; usleep(1000)) printf("%c", frames[turn++ % 4]);
      pthread_join(worker, 0);
    })");
  CHECK(box.check("spinner.c")["verdict"] == "ok");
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

TEST_CASE("text that is made from a counter is tried at its longest") {
  const Sandbox box;
  box.write("text.cpp", R"(#include <cassert>
    #include <cstdio>
    #include <cstring>
    #include <iostream>
    #include <sstream>
    #include <thread>
    std::size_t length_of(int n, char way) {
      char text[32];
      std::ostringstream stream;
      if (way == 'p') return std::snprintf(text, sizeof text, "%d", n), std::strlen(text);
      if (way == 't') return std::to_string(n).size();
      std::streambuf* console = std::cout.rdbuf(stream.rdbuf());
      (way == 'c' ? std::cout : stream) << n;
      std::cout.rdbuf(console);
      return stream.str().size();
    }
    int main(int, char** argv) {
      const char way = *argv[1], test = *argv[2];
      for (int n = 0; test == 'w' && length_of(n, way) < 5; ++n) std::this_thread::yield();
      if (test == 'w') return 0;
      for (int n = 0;; ++n) {
        assert(length_of(n, way) < (test == 'f' ? 5 : 11));
        std::this_thread::yield();
      }
    })");
  const std::string states = "text.cpp --strategy states --arg ";
  for (const std::string way : {"printf", "to_string", "stream", "cout"}) {
    CAPTURE(way);
    CHECK(box.check(states + way + " --arg fails")["verdict"] == "assertion");
    const Json proof = box.check(states + way + " --arg holds");
    CHECK(proof["verdict"] == "ok");
    CHECK(proof["passes"].back()["purpose"] == "long-text");
  }
  CHECK(box.check(states + "printf --arg waits")["verdict"] == "ok");
}

TEST_CASE("text that goes straight to the console needs no second proof") {
  const Sandbox box;
  for (const std::string file : {"hidden_cases.c", "hidden_cases.cpp"}) {
    const Words path{project_file("tests/fixtures/" + file)};
    CHECK(box.check("--strategy states --arg prints", path)["passes"].size() == 1);
  }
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
