// Code that rouse has not compiled, however it is linked.

#include <random>

#include "support/cases.hpp"
#include "support/running.hpp"

namespace {

class LibraryBox : public Sandbox {
 public:
  LibraryBox() { fs::copy(project_file("tests/fixtures/prebuilt"), path()); }

  void build_shared(const Words& flags = {}) const {
    Words command{"gcc", "-O2", "-fPIC", "-shared", "tally.c", "-o", "libtally.so"};
    command.insert(command.end(), flags.begin(), flags.end());
    run(command);
  }
};

}  // namespace

TEST_CASE("a shared library's atomics are seen, and raise no false race") {
  for (const Words& flags : {Words{"-Wl,-soname,libtally.so", "-s"},
                             {"-ftls-model=initial-exec"},
                             {"-mtls-dialect=gnu2"},
                             {"-fsanitize=thread"}}) {
    CAPTURE(flags[0]);
    const LibraryBox box;
    box.build_shared(flags);
    check_cases(box, "cases.c", {"--", "-L.", "-ltally"});
  }
}

TEST_CASE("so are an archive's, whether it is position-independent or not") {
  for (const char* flag : {"-fPIC", "-fPIE", "-fno-pie"}) {
    CAPTURE(flag);
    const LibraryBox box;
    box.run({"gcc", "-O2", flag, "-c", "tally.c"});
    box.run({"ar", "rcs", "libtally.a", "tally.o"});
    check_cases(box, "cases.c", {"--", "libtally.a"});
  }
}

TEST_CASE("every strategy that proves learns which words are shared") {
  const LibraryBox box;
  box.build_shared();
  for (const char* options : {"--strategy=dpor", "--strategy=symbolic", "--reductions=on"}) {
    CAPTURE(options);
    check_cases(box, "cases.c", {options, "--", "./libtally.so"});
  }
}

TEST_CASE("generated programs have the same outcomes in machine code as instrumented") {
  const LibraryBox box;
  box.run({"gcc", "-O2", "-fPIC", "-shared", "words.c", "-o", "libwords.so"});
  std::mt19937 random(19);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  for (int program = 0; program < 60; ++program) {
    std::string options = program % 2 == 0 ? "--strategy states" : "--strategy dpor";
    for (const char* thread : {" --set a=", " --set b=", " --set c="})
      options += thread + std::to_string(random() % 0x1000);
    const Json truth = box.report("check random_words.cpp words.c " + options);
    const Json found = box.report("check random_words.cpp " + options + " -- libwords.so");
    REQUIRE_MESSAGE(truth["verdict"] == "ok", truth["message"]);
    CHECK_MESSAGE(found["verdict"] == "ok", options);
    CHECK_MESSAGE(found["outcomes"] == truth["outcomes"], options);
  }
}

TEST_CASE("a report names the user's line and the library's function, and what is not covered") {
  const LibraryBox box;
  box.build_shared();
  const Ran race = box.rouse("check cases.c --arg plain-beside-atomic -- libtally.so");
  CHECK_HAS(race.out, "main writes it (in tally_add, cases.c:18)");
  CHECK(box.report("check cases.c --arg atomic -- libtally.so")["not_covered"].empty());
  CHECK_HAS(box.rouse("check cases.c --arg flag -- libtally.so").out,
            "not covered: memory orders in machine code");
}

TEST_CASE("a library that is opened at run time is checked too") {
  const LibraryBox box;
  box.build_shared();
  CHECK(box.check("plugin_host.c --arg tally_add")["verdict"] == "ok");
  const Json lost = box.check("plugin_host.c --arg tally_add_in_two_steps");
  CHECK(lost["message"] == "main fails assert(tally.count == 2)");
}

TEST_CASE("a function that adds scheduling points may first turn up in a library") {
  const LibraryBox box;
  box.run({"gcc", "-O2", "-fPIC", "-shared", "signaller.c", "-o", "libsignaller.so"});
  for (const std::string way : {"imported", "looked-up"}) {
    CAPTURE(way);
    const Json report = box.check("signalled.c --audit 0 --arg " + way + " -- libsignaller.so");
    CHECK(report["message"] == "work 1 fails assert(first == second)");
    CHECK(report["trace"]["additions"] == Words{"pthread_kill"});
  }
}

TEST_CASE("a built executable is checked as it is") {
  const LibraryBox box;
  for (const Words& flags : {Words{"-O2", "-s"},
                             {"-O0", "-g"},
                             {"-O2", "-no-pie"},
                             {"-fno-pie", "-no-pie"},
                             {"-O1", "-fsanitize=thread"}}) {
    CAPTURE(flags[1]);
    box.run({"g++", flags[0], flags[1], "server.cpp", "-o", "server"});
    const Json right = box.check("./server");
    CHECK_MESSAGE(right["verdict"] == "ok", right["message"]);
    if (flags[1] != "-fsanitize=thread")
      CHECK_HAS(right["not_covered"][0], "what only a build by rouse shows");
    const Json wrong = box.check("./server --arg=-s");
    CHECK(wrong["verdict"] == "assertion");
    CHECK(wrong["trace"]["output"] == "total 1\n");
  }
}

TEST_CASE("a utility gets from the model what it gets from the C library") {
  const LibraryBox box;
  box.run({"gcc", "-O2", "-D_FORTIFY_SOURCE=2", "utility.c", "-o", "utility"});
  for (const auto& named : cases_in(box.read("utility.c"))) {
    const std::string& name = named.first;
    const std::string& verdict = named.second;
    const Json report = box.check("./utility --arg " + name);
    CHECK_MESSAGE(report["verdict"] == verdict, name, ": ", report["message"]);
    if (verdict == "ok")
      CHECK_MESSAGE(box.run({"sh", "-c", "./utility $0 </dev/null; echo $?", name}) == "0\n", name);
  }
}

TEST_CASE("a store can fall between the halves of an update that is not locked") {
  const Sandbox box;
  box.write("hits.c", "int hits; void hit(void) { ++hits; } void reset(void) { hits = 100; }");
  box.run({"gcc", "-O2", "-fPIC", "-shared", "hits.c", "-o", "libhits.so"});
  box.write("main.c", R"(
    #include <pthread.h>
    extern int hits;
    void* hit(void*);
    void reset(void);
    int main(void) {
      pthread_t other;
      pthread_create(&other, 0, hit, 0);
      reset();
      pthread_join(other, 0);
      return hits < 100;
    })");
  CHECK(box.check("main.c -- libhits.so")["verdict"] == "assertion");
}

TEST_CASE("a failure in a library's own thread is placed at the line that started it") {
  const Sandbox box;
  box.write("runner.c", R"(
    #include <pthread.h>
    static void* set(void* place) { return *(void**)place = place; }
    void run(void* place) { pthread_t t; pthread_create(&t, 0, set, place); pthread_join(t, 0); })");
  box.run({"gcc", "-O1", "-fPIC", "-shared", "runner.c", "-o", "librunner.so"});
  box.write("main.c", "void run(void*);\nint main(void) {\n  run(0);\n}\n");
  const Json report = box.check("main.c -- librunner.so");
  CHECK(report["verdict"] == "crash");
  CHECK(report["location"]["line"] == 3);
}

TEST_CASE("the load that finds the last reference orders the free that follows it") {
  const Sandbox box;
  box.write("swap.cpp", R"(
    #include <memory>
    #include <mutex>
    #include <thread>
    int main() {
      std::mutex mutex;
      auto newest = std::make_shared<int>(1);
      const auto raise = [&] {
        const auto seen = (std::lock_guard(mutex), std::shared_ptr(newest));
        auto next = std::make_shared<int>(*seen + 1);
        const std::lock_guard guard(mutex);
        newest.swap(next);
      };
      std::jthread other(raise);
      raise();
    })");
  box.run({"g++", "-std=c++20", "-O2", "swap.cpp", "-o", "swap"});
  for (const char* options : {"", " --strategy dpor"})
    CHECK(box.check(std::string("./swap") + options)["verdict"] == "ok");
}

TEST_CASE("what cannot be loaded is an error that says why") {
  const LibraryBox box;
  const auto error_of = [&](const std::string& arguments) {
    const Json report = box.report("check " + arguments);
    CHECK(report["verdict"] == "error");
    return report["message"].get<std::string>();
  };
  box.run({"gcc", "-static", "cases.c", "tally.c", "-o", "whole"});
  CHECK_HAS(error_of("./whole"), "is linked statically");
  box.build_shared();
  box.run({"gcc", "cases.c", "-L.", "-ltally", "-o", "astray"});
  CHECK_HAS(error_of("./astray"), "cannot find the library libtally.so");
  box.write("cut", box.read("astray").substr(0, 4000));
  CHECK_HAS(error_of("./cut"), "is damaged");
  CHECK_HAS(error_of("cases.c libtally.so"), "a library after --");
  CHECK_HAS(box.rouse("fix ./astray").err, "rouse fix edits sources");
}

TEST_CASE("inline assembly, membarrier and annotations mean what they say") {
  for (const char* compiler : {"CC=gcc", "CC=clang"}) {
    Sandbox box;
    box.environment = {compiler};
    check_cases(box, project_file("tests/fixtures/annotated_cases.c"));
  }
}
