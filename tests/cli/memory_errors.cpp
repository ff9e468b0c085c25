// Overruns, lifetimes, unwritten memory, overflow and leaks.

#include <set>

#include "support/cases.hpp"

namespace {

constexpr const char* lazy_table = R"(#include <pthread.h>
  #include <stdatomic.h>
  #include <stdlib.h>
  static int* _Atomic table;
  static void* use(void* unused) {
    if (table) return unused;
    int* fresh = calloc(8, sizeof *fresh);
  #ifdef MENDED
    int* none = 0;
    if (!atomic_compare_exchange_strong(&table, &none, fresh)) free(fresh);
  #else
    table = fresh;
  #endif
    return unused;
  }
  int main(void) {
    pthread_t other;
    pthread_create(&other, 0, use, 0);
    use(0);
    pthread_join(other, 0);
  })";

}  // namespace

TEST_CASE("errors of memory are found by the proof, and their right twins pass") {
  under_each_compiler([](const Sandbox& box) {
    for (const char* file : {"memory_cases.c", "memory_cases.cpp"})
      check_cases(box, project_file("tests/fixtures/") + file, {"--audit", "0"});
  });
}

TEST_CASE("the right twins pass without optimisation too") {
  const Sandbox box;
  for (const char* name : {"memory_cases.c", "memory_cases.cpp"}) {
    const std::string file = project_file("tests/fixtures/") + name;
    for (const auto& named : cases_in(box.read(file))) {
      if (named.second != "ok") continue;
      const Json report = box.report("check --audit 0 --arg " + named.first, {file, "--", "-O0"});
      CHECK_MESSAGE(report["verdict"] == "ok", named.first, ": ", report["message"]);
    }
  }
}

TEST_CASE("a message names the variable and its extent") {
  const Sandbox box;
  const auto message = [&](const std::string& name, const std::string& file = "memory_cases.c") {
    return box.check("--audit 0 --arg " + name,
                     {project_file("tests/fixtures/" + file)})["message"];
  };
  CHECK(message("global-before") == "main uses table[-1], and table has 4 elements");
  CHECK(message("local-pointer-past") == "main uses items[4], and items has 4 elements");
  CHECK(message("strcpy-past") == "main uses 9 bytes at offset 0 of name, which has 8 bytes");
  CHECK(message("heap-branch") == "main branches on held->size, which has never been written");
  CHECK_HAS(message("only-reserved", "memory_cases.cpp"), "beyond the size of");
}

TEST_CASE("an array that ends a structure may run on to the end of its block") {
  under_each_compiler([](const Sandbox& box) {
    box.write("arena.c", R"(#include <stdlib.h>
      struct arena { int used; char bytes[8]; };
      struct arena* shared;
      int main(int count, char** words) {
        shared = malloc(sizeof *shared + 52);
        shared->bytes[INDEX + count] = 1;
      })");
    CHECK(box.check("arena.c", {"--", "-DINDEX=58"})["verdict"] == "ok");
    CHECK(box.check("arena.c", {"--", "-DINDEX=59"})["verdict"] == "crash");
  });
}

TEST_CASE("a block that lives within one step does not inherit its address's history") {
  const Sandbox box;
  box.write("reuse.cpp", R"(#include <cstdlib>
    #include <mutex>
    #include <thread>
    std::mutex lock;
    void rest(void*) {}
    void pause_here() { const std::lock_guard held(lock); }
    int main() {
      std::thread([] { new std::thread(rest, nullptr); }).detach();
      pause_here();
      std::thread([] {
        pause_here();
        void* volatile block = std::malloc(16);
        std::free(block);
      }).join();
    })");
  CHECK(box.check("reuse.cpp --strategy dpor")["verdict"] == "ok");
}

TEST_CASE("an inlined function's parameters are in use before its body") {
  under_each_compiler([](const Sandbox& box) {
    box.write("inlined.c", R"(int* volatile seen;
      static inline __attribute__((always_inline)) void show(int number) { seen = &number; }
      int main(int count, char** words) { show(count); })");
    CHECK(box.check("inlined.c", {"--", "-O0"})["verdict"] == "ok");
  });
}

TEST_CASE("a class called basic_string need not be the standard one") {
  const Sandbox box;
  box.write("text.cpp", R"(#include <thread>
    struct basic_string {
      long length = 0;
      ~basic_string() { if (length > 0) length = 0; }
    };
    int main() { delete new basic_string; })");
  CHECK(box.check("text.cpp", {"--", "-O0"})["verdict"] == "ok");
}

TEST_CASE("the unoptimised build finds a local that one order leaves unwritten") {
  const Sandbox box;
  box.write("local.c", R"(#include <pthread.h>
    #include <stdatomic.h>
    #include <stdio.h>
    static atomic_int ready;
    static void* set(void* unused) { ready = 1; return unused; }
    int main(void) {
      pthread_t other;
      int size;
      pthread_create(&other, 0, set, 0);
      if (ready) size = 5;
      pthread_join(other, 0);
      if (size > 100) puts("large");
    })");
  const Json report = box.check("local.c", {"--", "-w"});
  CHECK(report["message"] == "main branches on size, which has never been written");
}

TEST_CASE("the unoptimised build sees the end of a member, and of a block in its own thread") {
  under_each_compiler([](const Sandbox& box) {
    const Words file{project_file("tests/fixtures/memory_cases.cpp")};
    CHECK(box.check("--arg after-reset", file)["verdict"] == "use-after-free");
    CHECK(box.check("--arg after-block", file)["verdict"] == "use-after-free");
    CHECK(box.check("--arg member-ends-first", file)["verdict"] == "data-race");
  });
}

TEST_CASE("a leak that only one schedule has is a bug under --checks leaks") {
  const Sandbox box;
  box.write("table.c", lazy_table);
  CHECK(box.check("table.c")["verdict"] == "ok");
  const Json report = box.check("table.c --checks leaks --arg kept");
  CHECK(report["verdict"] == "misuse");
  CHECK_HAS(report["message"], "a block of 32 bytes that nothing points to");
  CHECK(report["location"]["line"] == 7);
  CHECK(box.check("table.c --checks leaks --arg kept", {"--", "-DMENDED"})["verdict"] == "ok");
}

TEST_CASE("signed overflow is a bug under --checks overflow") {
  const Sandbox box;
  box.write("sum.c", "volatile int sum = 2147483600;\nint main(void) { sum += 100; }\n");
  CHECK(box.check("sum.c")["verdict"] == "ok");
  CHECK(box.check("sum.c --checks overflow")["message"] ==
        "main calculates 2147483600 + 100, which does not fit in 'int'");
  CHECK_HAS(box.rouse("check sum.c --checks overflows").err, "overflow, leaks");

  REQUIRE(box.rouse("build -- cc sum.c -o plain").status == 0);
  CHECK_HAS(box.rouse("check ./plain --checks overflow").err, "-fsanitize=signed-integer-overflow");
  REQUIRE(box.rouse("build -- cc -fsanitize=signed-integer-overflow sum.c -o checked").status == 0);
  box.run({"./checked"});
  CHECK(box.check("./checked --checks overflow")["verdict"] == "misuse");
}

TEST_CASE("--findings all goes on past an overrun") {
  const Sandbox box;
  box.write("two.c", R"(#include <pthread.h>
    #include <stdatomic.h>
    #include <stdio.h>
    #include <stdlib.h>
    static atomic_int index_;
    int items[2];
    int* volatile cell;
    static void* advance(void* unused) { index_ = 2; return unused; }
    int main(void) {
      pthread_t other;
      cell = malloc(sizeof *cell);
      pthread_create(&other, 0, advance, 0);
      items[atomic_load(&index_)] = 1;
      pthread_join(other, 0);
      if (*cell > 0) puts("positive");
    })");
  const Json report = box.report("check two.c --findings all");
  std::multiset<std::string> verdicts;
  for (const Json& finding : report["findings"]) verdicts.insert(finding["verdict"]);
  CHECK(verdicts == std::multiset<std::string>{"crash", "misuse"});
}
