// What rouse learns from the compiler, in each way of building, and never from how code is spelled.

#include "support/cases.hpp"
#include "support/running.hpp"

namespace {

const std::string marked_cases = project_file("tests/fixtures/marked_cases.c");

/// The publisher's order is relaxed, unless the code can see a sanitizer.
constexpr const char* stronger_when_watched = R"(#include <pthread.h>
#ifndef __has_feature
#define __has_feature(name) 0
#endif
#define HAS(name) __has_feature(name)
#if defined(__SANITIZE_THREAD__) || HAS(thread_sanitizer) || HAS(undefined_behavior_sanitizer)
#define ORDER __ATOMIC_SEQ_CST
#else
#define ORDER __ATOMIC_RELAXED
#endif
int ready, payload;
void* publish(void* unused) { payload = 1; __atomic_store_n(&ready, 1, ORDER); return unused; }
int main(void) {
  pthread_t other;
  pthread_create(&other, 0, publish, 0);
  const int result = __atomic_load_n(&ready, __ATOMIC_SEQ_CST) ? payload - 1 : 0;
  pthread_join(other, 0);
  return result;
})";

/// The same mistake in a header, where it must not pass for the library's.
constexpr const char* relaxed_flag = R"(#include <atomic>
struct Flag {
  std::atomic<int> raised{0};
  void raise() { raised.store(1, std::memory_order_relaxed); }
};)";

}  // namespace

TEST_CASE("assembly, __sync builtins and no_sanitize count however they are spelled") {
  Sandbox box;
  for (const Words& compilers : {Words{"CC=gcc", "CXX=g++"}, Words{"CC=clang", "CXX=clang++"}}) {
    CAPTURE(compilers[0]);
    box.environment = compilers;
    check_cases(box, marked_cases);
    check_cases(box, marked_cases, {"--audit", "0", "--", "-x", "c++", "-O0"});
  }
}

TEST_CASE("the marks outlast a project's own flags, and its sources") {
  Sandbox box;
  box.environment = {"XDG_STATE_HOME=" + (box.path() / ".state").string()};
  for (const std::string compiler : {"gcc", "clang"}) {
    CAPTURE(compiler);
    box.write("cases.c", box.read(marked_cases));
    box.write("marked_cases.h", box.read(project_file("tests/fixtures/marked_cases.h")));
    REQUIRE(box.rouse("build -- " + compiler +
                      " -pipe -ffunction-sections -Wl,--gc-sections cases.c -o cases "
                      "-Wl,--compress-debug-sections=zlib")
                .status == 0);
    fs::remove(box.path() / "cases.c");
    fs::remove(box.path() / "marked_cases.h");
    for (const auto& named : cases_in(box.read(marked_cases)))
      CHECK_MESSAGE(box.report("check ./cases --arg " + named.first)["verdict"] == named.second,
                    named.first);
  }
}

TEST_CASE("with no marks, a function that has a locked instruction counts as assembly") {
  const Sandbox box;
  box.run({"gcc", "-O2", "-g", "-fsanitize=thread", marked_cases, "-o", "cases"});
  CHECK(box.report("check ./cases --arg assembly-lock")["verdict"] == "ok");
  CHECK(box.report("check ./cases --arg assembly-unlock-first")["verdict"] == "data-race");
}

TEST_CASE("checked code cannot see the sanitizer") {
  Sandbox box;
  box.write("flag.c", stronger_when_watched);
  box.write("CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.22)\nproject(flag C CXX)\nenable_testing()\n"
            "find_package(rouse REQUIRED)\nrouse_add_test(flag SOURCES flag.c)\n"
            "rouse_add_test(cases SOURCES " +
                marked_cases + ")\n");
  box.run({"cmake", "--install", ROUSE_BINARY_DIR, "--prefix", "prefix"});
  for (const std::string compiler : {"gcc", "clang"}) {
    CAPTURE(compiler);
    box.environment = {"CC=" + compiler, "XDG_STATE_HOME=" + (box.path() / ".state").string()};
    CHECK(box.check("flag.c")["verdict"] == "data-race");

    REQUIRE(box.rouse("build -- " + compiler + " flag.c -o flag").status == 0);
    CHECK(box.report("check ./flag")["verdict"] == "data-race");
    CHECK_HAS(box.rouse("build -- " + compiler + " -E flag.c").out, "(&ready, 1, 0)");

    box.run({"cmake", "-G", "Ninja", "-B", compiler,
             "-DCMAKE_PREFIX_PATH=" + (box.path() / "prefix").string()});
    box.run({"cmake", "--build", compiler});
    CHECK(box.report("check " + compiler + "/flag.rouse")["verdict"] == "data-race");
    for (const std::string name : {"assembly-moves", "barrier", "exempt-by-its-declaration"})
      CHECK(box.report("check " + compiler + "/cases.rouse --arg", {name})["verdict"] == "ok");
  }
}

TEST_CASE("clang's other features stay as they are") {
  Sandbox box;
  box.environment = {"CC=clang", "CXX=clang++"};
  box.write("features.c", R"(int main(void) {
    return __has_feature(c_static_assert) + 2 * __has_feature(cxx_lambdas) +
           4 * __has_feature(cxx_rtti) + 8 * __has_feature(cxx_binary_literals) - EXPECTED;
  })");
  for (const std::string flags : {"-DEXPECTED=1", "-DEXPECTED=0 -std=gnu99", "-DEXPECTED=14 -x c++",
                                  "-DEXPECTED=6 -x c++ -std=c++11"})
    CHECK_MESSAGE(box.report("check features.c --audit 0 -- " + flags)["verdict"] == "ok", flags);
}

TEST_CASE("a folder's name does not make its files a library's") {
  const Sandbox box;
  for (const std::string folder : {"c++/include/c++/v1/bits", "include/rouse"}) {
    box.write(folder + "/atomic_flag.hpp", relaxed_flag);
    box.write(folder + "/main.cpp", R"(#include <pthread.h>
      #include "atomic_flag.hpp"
      Flag flag;
      int payload;
      int main() {
        pthread_t other;
        pthread_create(&other, 0, [](void*) -> void* { payload = 1; flag.raise(); return 0; }, 0);
        const int result = flag.raised ? payload - 1 : 0;
        pthread_join(other, 0);
        return result;
      })");
    const Json report = box.check(folder + "/main.cpp");
    CHECK(report["verdict"] == "data-race");
    CHECK_HAS(report["message"], "main.cpp:8");
    CHECK_HAS(report["trace"].dump(), "atomic_flag.hpp");
  }
}

TEST_CASE("an order that is given to an atomic shared_ptr is disclosed, and a comment is not") {
  const Sandbox box;
  box.write("pointer.cpp", R"(#include <atomic>
    #include <memory>
    #include <pthread.h>
    std::atomic<std::shared_ptr<int>> newest;
    constexpr auto loose = std::memory_order_relaxed, strict = std::memory_order_seq_cst;
    int main(int, char** words) {
      pthread_t other;
      pthread_create(&other, 0, [](void* unused) { return unused; }, 0);
      newest.store(nullptr, words[1][0] == 's' ? loose : strict);  // memory_order
      (void)newest.load(words[1][0] == 'l' ? loose : strict);
      pthread_join(other, 0);
    })");
  for (const std::string which : {"store", "load", "neither"}) {
    const Json report = box.report("check pointer.cpp --audit 0 --arg " + which);
    CHECK_MESSAGE(has(report["not_covered"].dump(), "orders passed") == (which != "neither"),
                  which);
  }
}
