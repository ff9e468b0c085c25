// What worked with a release still does.

#include "support/running.hpp"

TEST_CASE("traces that a release saved replay to the same bug") {
  const Sandbox box;
  fs::copy(project_file("tests/programs"), box.path() / "programs");
  fs::copy(project_file("tests/release/0.1.0/project"), box.path() / "project");
  int count = 0;
  for (const fs::directory_entry& entry :
       fs::directory_iterator(project_file("tests/release/0.1.0/traces"))) {
    CAPTURE(entry.path().filename());
    const Json saved = Json::parse(box.read(entry));
    const Json report = box.report("replay", {entry.path()});
    REQUIRE_MESSAGE(report["replay"]["status"] == "same-bug", report["message"]);
    CHECK(report["verdict"] == saved["verdict"]);
    CHECK(report["diagnosis"] == saved["diagnosis"]);
    CHECK(report["trace"]["cycle_start"] == saved["trace"]["cycle_start"]);
    CHECK(report["trace"]["steps"].size() == saved["trace"]["steps"].size());
    ++count;
  }
  CHECK(count == 12);
}

TEST_CASE("a project written against a release builds, and its checks pass") {
  const Sandbox box;
  const std::string project = project_file("tests/release/0.1.0/project");
  box.run({"cmake", "--install", ROUSE_BINARY_DIR, "--prefix", "prefix"});
  box.run({"cmake", "-G", "Ninja", "-S", project, "-B", "build",
           "-DCMAKE_PREFIX_PATH=" + (box.path() / "prefix").string()});
  box.run({"cmake", "--build", "build", "--parallel", "2"});
  CHECK_HAS(box.run({"ctest", "--test-dir", "build", "--output-on-failure"}),
            "0 tests failed out of 4");
  CHECK_HAS(box.run({"prefix/bin/rouse", "suite", project + "/scenarios.cpp"}),
            "8 passed, 0 failed");
}
