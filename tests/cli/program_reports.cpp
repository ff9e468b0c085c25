// What a user sees when checking an ordinary program.

#include "support/running.hpp"

namespace {

constexpr const char* lost_update = R"(#include <assert.h>
#include <pthread.h>
static struct { int unused, hits[3]; } stats;
static void* count(void* arg) {
  ++stats.hits[2];
  return arg;
}
int main(void) {
  pthread_t a, b;
  pthread_create(&a, 0, count, 0);
  pthread_create(&b, 0, count, 0);
  pthread_join(a, 0);
  pthread_join(b, 0);
  assert(stats.hits[2] == 2);
})";

}  // namespace

TEST_CASE("a race names the variable and both lines, and can be explored instead") {
  for (const std::string compiler : {"gcc", "clang"}) {
    Sandbox box;
    box.environment = {"CC=" + compiler};
    box.write("lost.c", lost_update);
    const std::string message = box.check("lost.c")["message"];
    CHECK_HAS(message, "count 1 writes stats.hits[2] (lost.c:5) and count 2 ");
    CHECK_HAS(message, " it (lost.c:5)");
    CHECK(box.check("lost.c --races explore")["message"] ==
          "main fails assert(stats.hits[2] == 2)");
  }
}

TEST_CASE("a use after free says who freed the block, even if its address was handed out again") {
  const Sandbox box;
  box.write("stale.c", R"(#include <pthread.h>
    #include <stdlib.h>
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static int* current;
    static void* use(void* arg) {
      pthread_mutex_lock(&lock);
      int* kept = current;
      pthread_mutex_unlock(&lock);
      pthread_mutex_lock(&lock);
      ++*kept;
      return pthread_mutex_unlock(&lock), arg;
    }
    int main(void) {
      pthread_t thread;
      current = calloc(1, sizeof *current);
      pthread_create(&thread, 0, use, 0);
      pthread_mutex_lock(&lock);
      free(current);
      current = calloc(1, sizeof *current);
      pthread_mutex_unlock(&lock);
      return pthread_join(thread, 0);
    })");
  const Json report = box.check("stale.c");
  CHECK(report["message"] ==
        "use 1 uses heap memory that has been freed; main freed *current (stale.c:18)");
  CHECK(report["settings"]["heap"] == "fresh");
  CHECK(report["trace"]["steps"][1]["events"][1]["op"] == "free");
}

TEST_CASE("a project's own flags hide no race") {
  const Sandbox box;
  box.write("clear.c", R"(#include <pthread.h>
    #include <string.h>
    char bytes[64];
    static void clear(void* arg) { memset(bytes, arg == 0, sizeof bytes); }
    static void* run(void* arg) {
      pthread_cleanup_push(clear, arg);
      pthread_cleanup_pop(1);
      return arg;
    }
    int main(void) {
      pthread_t thread;
      pthread_create(&thread, 0, run, 0);
      run(0);
      return pthread_join(thread, 0);
    })");
  for (const std::string flags :
       {"-O0", "-Os -D_FORTIFY_SOURCE=2", "-O3 -Wp,-D_FORTIFY_SOURCE=2"}) {
    CHECK_MESSAGE(box.check("clear.c -- " + flags)["verdict"] == "data-race", flags);
  }
}

TEST_CASE("a lock cycle is named although another thread goes on") {
  const Sandbox box;
  box.write("a.cpp", R"(#include <mutex>
    #include <rouse/rouse.hpp>
    ROUSE_SCENARIO("ticker", "") {
      rouse::Mutex a, b;
      rouse::Atomic<bool> done{false};
      auto ticker = rouse::spawn("ticker", [&] { while (!done) rouse::yield(); });
      rouse::spawn_n("t", 2, [&](int i) {
        std::lock_guard first{i == 0 ? a : b};
        std::lock_guard second{i == 0 ? b : a};
      }).join();
      done = true;
    })");
  const Json report = box.check("a.cpp");
  CHECK(report["verdict"] == "deadlock");
  CHECK(report["diagnosis"] == "lock-order-cycle");
  CHECK(report["message"] == "t 1 waits for b, held by t 2; t 2 waits for a, held by t 1");
}

TEST_CASE("a relaxed order counts in another library's header too") {
  const Sandbox box;
  box.write("a.cpp", R"(#include <boost/atomic.hpp>
    #include <thread>
    boost::atomic<bool> ready{false};
    int value;
    int main() {
      std::jthread writer([] { value = 1; ready.store(true, boost::memory_order_relaxed); });
      return ready.load(boost::memory_order_relaxed) ? value - 1 : 0;
    })");
  CHECK(box.check("a.cpp")["verdict"] == "data-race");
}

TEST_CASE("code without instrumentation is not passed off as free of races") {
  const Sandbox box;
  box.write("lost.c", lost_update);
  CHECK_HAS(box.check("lost.c -- -fno-sanitize=thread")["not_covered"][0], "data races");
}

TEST_CASE("a scenario's races are found too, and it may not draw random numbers") {
  const Sandbox box;
  box.write("a.cpp", R"(#include <cstdlib>
    #include <rouse/rouse.hpp>
    ROUSE_SCENARIO("race", "") {
      int total = 0;
      rouse::spawn_n("t", 2, [&] { ++total; }).join();
    }
    ROUSE_SCENARIO("dice", "") { rouse::check(std::rand() % 6 != 5); })");
  CHECK_HAS(box.check("a.cpp --scenario race")["message"], "t 1 writes total (a.cpp:5)");
  CHECK_HAS(box.check("a.cpp --scenario dice")["message"], "main calls rand");
}

TEST_CASE("weak orders are mentioned only if the user wrote them") {
  const Sandbox box;
  const auto gaps = [&](const std::string& name) {
    return box.check("--memory-model sc", {project_file("tests/programs/" + name)})["not_covered"];
  };
  CHECK_HAS(gaps("double_checked.ok.cpp")[0], "weaker than seq_cst");
  CHECK(gaps("promise_twice.ok.cpp").empty());
}

TEST_CASE("hoare semantics applies to pthread conditions") {
  const Sandbox box;
  const std::string file = project_file("tests/programs/spurious_if_wait.bad.c");
  CHECK(box.check("--semantics hoare", {file})["verdict"] == "ok");
  CHECK(box.check("--semantics hoare --spurious 1", {file})["verdict"] == "assertion");
}

TEST_CASE("C mixes with C++, arguments arrive, and the failing run's output is kept") {
  const Sandbox box;
  box.write("twice.c", "int twice(int class) { return 2 * class; }");
  box.write("main.cpp", R"(#include <iostream>
    extern "C" int twice(int);
    int main(int argc, char** argv) {
      std::cout << argv[1] << twice(argc) << argv[2];
      return 4;
    })");
  const Json report = box.check("main.cpp twice.c --arg=-x --arg", {"a b", "--", "-std=c++17"});
  CHECK(report["message"] == "main ends the program with exit status 4");
  CHECK(report["trace"]["output"] == "-x6a b");
}

TEST_CASE("the example pool is proved, and its shutdown bug is told in the user's terms") {
  const Sandbox box;
  Words arguments{project_file("examples/thread_pool/pool.cpp"),
                  project_file("examples/thread_pool/main.cpp")};
  const Json proof = box.check("", arguments);
  CHECK(proof["verdict"] == "ok");
  CHECK(proof["not_covered"].empty());
  arguments.insert(arguments.end(), {"--", "-DSTOP_WITHOUT_LOCK"});
  const Json report = box.check("", arguments);
  CHECK(report["verdict"] == "deadlock");
  CHECK_HAS(report["message"], "sleeps on pool.changed_");
  for (const Json& step : report["trace"]["steps"]) {
    for (const Json& event : step["events"]) CHECK_FALSE(has(event["file"], "/usr/"));
  }
}
