// Threads as glibc has them, fibers of the checked program, and OpenMP.

#include "support/cases.hpp"
#include "support/running.hpp"

TEST_CASE("OpenMP's constructs order what the specification says, under both compilers") {
  under_each_compiler([](const Sandbox& box) {
    check_cases(box, project_file("tests/fixtures/openmp_cases.c"), {"--", "-fopenmp"});
  });
}

TEST_CASE("a race that only a wide team shows is not looked for once the size is given") {
  const Sandbox box;
  const auto check = [&](const std::string& options) {
    return box.check("--arg iterations-of-one-chunk " + options,
                     {project_file("tests/fixtures/openmp_cases.c"), "--", "-fopenmp"});
  };
  CHECK(check("")["settings"]["wide_teams"] == 61);
  CHECK(check("--wide-teams 0")["verdict"] == "ok");
  CHECK(check("--cores 4")["verdict"] == "ok");
}

TEST_CASE("a coroutine whose frame lies in its caller's may go on in another thread") {
  under_each_compiler([](const Sandbox& box) {
    box.write("elided.cpp", R"(#include <cassert>
      #include <coroutine>
      #include <thread>
      struct Task {
        struct promise_type {
          int result = 0;
          Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
          std::suspend_always initial_suspend() { return {}; }
          std::suspend_always final_suspend() noexcept { return {}; }
          void return_value(int value) { result = value; }
          void unhandled_exception() {}
        };
        std::coroutine_handle<promise_type> handle;
      };
      Task twice(int number) { co_return 2 * number; }
      std::coroutine_handle<> posted;
      int main() {
        const Task task = twice(4);
        posted = task.handle;
        std::thread([] { posted.resume(); }).join();
        assert(task.handle.promise().result == 8);
        task.handle.destroy();
      })");
    CHECK(box.check("elided.cpp")["verdict"] == "ok");
  });
}

TEST_CASE("an annotated release that nobody acquires hides no race from a proof") {
  const Sandbox box;
  box.write("unheard.c", R"(#include <pthread.h>
    void __tsan_release(void*);
    int total;
    char channels[2];
    void* count(void* channel) { return ++total, __tsan_release(channel), (void*)0; }
    int main(void) {
      pthread_t threads[2];
      for (int i = 0; i < 2; ++i) pthread_create(&threads[i], 0, count, &channels[i]);
      for (int i = 0; i < 2; ++i) pthread_join(threads[i], 0);
    })");
  CHECK(box.check("unheard.c --strategy states")["verdict"] == "data-race");
}

#ifdef __x86_64__

TEST_CASE("the iterations of a simd loop race unless their dependence leads forwards") {
  const std::string file = project_file("tests/fixtures/simd_cases.c");
  under_each_compiler([&](const Sandbox& box) {
    check_cases(box, file, {"--", "-fopenmp"});
    check_cases(box, project_file("tests/fixtures/simd_cases.cpp"), {"--", "-fopenmp-simd"});
  });
  const Sandbox box;
  const auto gaps = [&](const std::string& options) {
    return box.check("--arg forward " + options, {file, "--", "-fopenmp"})["not_covered"].dump();
  };
  CHECK_HAS(gaps("--audit 0"), "only the unoptimised build");
  CHECK(gaps("").find("only the unoptimised build") == std::string::npos);
  CHECK_HAS(gaps(""), "a loop with a scan");
}

TEST_CASE("a thread has its own pointer, a handle that ends with it, and any number of stacks") {
  under_each_compiler([](const Sandbox& box) {
    const std::string file = project_file("tests/fixtures/thread_cases.c");
    check_cases(box, file);
    CHECK_HAS(box.check("--arg main-moves", {file})["message"], "which rouse cannot follow");
  });
}

TEST_CASE("a fiber of Boost.Context may move between threads and throw there") {
  const Sandbox box;
  box.write("moving.cpp", R"(#include <boost/context/fiber.hpp>
    #include <cassert>
    #include <thread>
    using boost::context::fiber;
    int steps;
    int main(int count, char**) {
      fiber task([](fiber&& host) {
        ++steps;
        host = std::move(host).resume();
        try { throw 2; } catch (int more) { steps += more; }
        return std::move(host);
      });
      task = std::move(task).resume();
      std::thread other([&] { task = std::move(task).resume(); });
      if (count > 1) steps *= 2;
      other.join();
      assert(steps == 3 && !task);
    })");
  CHECK(box.check("moving.cpp -- -lboost_context")["verdict"] == "ok");
  CHECK(box.check("moving.cpp --arg racy -- -lboost_context")["verdict"] == "data-race");
}

TEST_CASE("fibers that share a queue get the same verdicts with the sanitizers' annotations") {
  under_each_compiler(
      [](const Sandbox& box) { check_cases(box, project_file("tests/fixtures/fiber_cases.c")); });
}

TEST_CASE("Boost.Fiber's channels and shared work are followed") {
  const Sandbox box;
  const auto verdict = [&](const std::string& name) {
    const Words program{project_file("tests/fixtures/boost_fiber.cpp"), "--", "-lboost_fiber",
                        "-lboost_context"};
    return box.report("test --findings first --budget 2 --jobs 1 --arg " + name,
                      program)["verdict"];
  };
  CHECK(verdict("closed-channel") == "ok");
  CHECK(verdict("open-channel") == "deadlock");
  CHECK(verdict("locked-count") == "no-bug-found");
  CHECK(verdict("unlocked-count") == "data-race");
}

TEST_CASE("hundreds of short spins on the clock do not use up all time") {
  const Sandbox box;
  const auto verdict = [&](const std::string& name) {
    return box.report("test --findings first --budget 1 --jobs 1 --arg " + name,
                      {project_file("tests/fixtures/clock_spins.c")})["verdict"];
  };
  CHECK(verdict("ends") == "no-bug-found");
  CHECK(verdict("fails-at-the-end") == "assertion");
  CHECK(verdict("stuck") == "livelock");
}

TEST_CASE("the cycle counter of a source follows the modelled clock") {
  const Sandbox box;
  box.write("cycles.c", R"(#include <assert.h>
    #include <unistd.h>
    #include <x86intrin.h>
    int main(void) {
      unsigned processor;
      const unsigned long long before = __rdtsc();
      usleep(1000);
      assert(__rdtscp(&processor) - before >= 1000000);
    })");
  CHECK(box.check("cycles.c")["verdict"] == "ok");
}

#endif
