// rouse test on the tests of a build folder.

#include "support/running.hpp"

namespace {

constexpr const char* program = R"(
  #include <assert.h>
  #include <pthread.h>
  #include <stdio.h>
  #include <stdlib.h>
  #include <string.h>
  static int hits;
  static void* hit(void* unused) { hits++; return unused; }
  int main(int count, char** words) {
    if (count == 1) return 0;
    if (strcmp(words[1], "set up") == 0) {
      assert(strcmp(getenv("MODE"), "a:b") == 0 && fopen("input.txt", "r"));
      return 0;
    }
    if (strcmp(words[1], "fail") == 0) return 3;
    pthread_t other;
    pthread_create(&other, 0, hit, 0);
    hit(0);
    return pthread_join(other, 0);
  })";

Words rows_of(const Json& report) {
  Words rows;
  for (const Json& test : report["tests"])
    rows.push_back(test["name"].get<std::string>() + " " + test["verdict"].get<std::string>());
  return rows;
}

}  // namespace

TEST_CASE("CTest's tests each get a row, with their arguments, folders and environment") {
  const Sandbox box;
  box.write("app.c", program);
  box.write("data/input.txt", "text");
  box.write("CMakeLists.txt", R"(
    cmake_minimum_required(VERSION 3.22)
    project(app C)
    enable_testing()
    add_executable(app app.c)
    add_test(NAME plain COMMAND app)
    add_test(NAME set-up COMMAND app "set up" WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}/data)
    set_tests_properties(set-up PROPERTIES ENVIRONMENT MODE=a ENVIRONMENT_MODIFICATION MODE=path_list_append:b)
    add_test(NAME fails COMMAND app fail)
    set_tests_properties(fails PROPERTIES WILL_FAIL ON)
    add_test(NAME once COMMAND app race)
    add_test(NAME again COMMAND app race again)
    add_test(NAME off COMMAND app race)
    set_tests_properties(off PROPERTIES DISABLED ON)
    add_test(NAME skips COMMAND app fail)
    set_tests_properties(skips PROPERTIES SKIP_RETURN_CODE 3)
    add_test(NAME script COMMAND sh -c true))");
  box.run({ROUSE_PROGRAM, "build", "--", "cmake", "-G", "Ninja", "-S", ".", "-B", "out"});
  CHECK_HAS(box.report("test out")["message"], "its program is not built");
  box.run({ROUSE_PROGRAM, "build", "--", "cmake", "--build", "out"});

  const Ran ran = box.rouse("test out --jobs 2 --output r.json --output r.xml");
  CHECK(ran.status == 1);
  CHECK_HAS(ran.err, "[6/6] ");
  CHECK_HAS(ran.out, "Finding 1, in once and again");
  CHECK_HAS(ran.out, "not covered: tests that run no program of the project: script");
  CHECK(ran.out.ends_with("3 passed, 2 failed, 3 skipped\n"));
  const Json report = Json::parse(box.read("r.json"));
  CHECK(rows_of(report) ==
        Words{"plain ok", "set-up ok", "fails ok", "once data-race", "again data-race"});
  CHECK(report["tests"][0]["whole_runs"] == 1);
  REQUIRE(report["findings"].size() == 1);
  CHECK(report["findings"][0]["tests"] == Words{"once", "again"});
  CHECK_HAS(box.read("r.xml"), R"(tests="8" failures="2" errors="0" skipped="3")");
  CHECK(box.report("replay r.json --finding 1")["replay"]["status"] == "same-bug");

  CHECK(box.rouse("test out --baseline r.json").status == 0);
  CHECK(rows_of(box.report("test out --scenario set-up")) == Words{"set-up ok"});
  CHECK(box.rouse("test out --scenario script").status == 2);
  CHECK_HAS(box.rouse("test out --scenario plan").err, "has no test 'plan'");
  CHECK_HAS(box.rouse("test ./data").err, "./data is a folder");
}

TEST_CASE("so do Meson's") {
  const Sandbox box;
  box.write("app.c", program);
  box.write("data/input.txt", "text");
  fs::create_directories(box.path() / "out/meson-info");
  box.run({ROUSE_PROGRAM, "build", "--", "cc", "app.c", "-o", "out/app"});
  const std::string app = box.path() / "out/app";
  box.write(
      "out/meson-info/intro-tests.json",
      Json{
          {{"name", "set-up"},
           {"cmd", {app, "set up"}},
           {"workdir", box.path() / "data"},
           {"env", {{"MODE", "a:b"}}}},
          {{"name", "race"}, {"cmd", {app, "race"}}, {"workdir", nullptr}, {"env", Json::object()}}}
          .dump());
  CHECK(rows_of(box.report("test out")) == Words{"set-up ok", "race data-race"});
}
