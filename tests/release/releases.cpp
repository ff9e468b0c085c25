// What worked with a release still does.

#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

/// The folder of 0.2.0, with the libraries and answers that its traces and commands name. The test
/// cases share it, so that each program is compiled once.
const Sandbox& second_release() {
  static const Sandbox box;
  if (fs::exists(box.path() / "programs")) return box;
  fs::copy(project_file("tests/release/0.2.0"), box.path(), fs::copy_options::recursive);
  box.run({"cc", "-shared", "-fPIC", "-O1", "-g", "-Wl,--section-start=.tickets=0x10000", "-o",
           "libtickets.so", "programs/tickets.c"});
  for (const std::string file :
       {"answers/lost_update.c", "answers/relaxed_flag.c", "library/tickets.c"})
    box.write(file, box.read("programs" / fs::path(file).filename()));
  return box;
}

/// What happens in each step, with no wording, which may improve.
Words happenings(const Json& trace) {
  Words lines;
  for (const Json& step : trace["steps"]) {
    Json line{step["thread"], step["values"]};
    for (const Json& event : step["events"])
      line.push_back({event["op"], event["object"], event["file"], event["line"]});
    lines.push_back(line.dump());
  }
  return lines;
}

}  // namespace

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

TEST_CASE("traces that 0.2.0 saved replay whole, with the same verdict and events") {
  const Sandbox& box = second_release();
  int count = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(box.path() / "traces")) {
    CAPTURE(entry.path().filename());
    ++count;
    const Json saved = Json::parse(box.read(entry));
    const Json report = box.report("replay", {entry.path()});
    REQUIRE_MESSAGE(report["trace"].is_object(), report["message"]);
    CHECK(report["replay"]["status"] == "same-bug");
    for (const char* field : {"verdict", "diagnosis", "location"})
      CHECK(report[field] == saved[field]);
    for (const auto& item : saved["settings"].items())
      CHECK_MESSAGE(report["settings"].at(item.key()) == item.value(), item.key());
    for (const char* field : {"cycle_start", "initial_values"})
      CHECK(report["trace"][field] == saved["trace"][field]);
    // That release printed 0 for a frozen counter, and a replay has the real values.
    CHECK(report["trace"]["output"] == (saved["settings"].contains("counters")
                                            ? Json("round 1\nround 2\n")
                                            : saved["trace"]["output"]));
    CHECK(rouse::core::join(happenings(report["trace"]), "\n") ==
          rouse::core::join(happenings(saved["trace"]), "\n"));
  }
  CHECK(count == 24);
}

TEST_CASE("commands that were written for 0.2.0 get the same answers") {
  const Sandbox& box = second_release();
  const Json commands = Json::parse(box.read("commands.json"));
  CHECK(commands.size() == 17);
  for (const Json& command : commands) {
    CAPTURE(command["arguments"]);
    const Ran ran = box.rouse(command["arguments"]);
    REQUIRE_MESSAGE(ran.status == command["status"], ran.out, ran.err);
    if (command.contains("prints")) CHECK_HAS(ran.out, command["prints"]);
    if (!has(command["arguments"], "--format json")) continue;
    const Json report = ran.json();
    const Json values = command.value("values", Json::object());
    for (const auto& item : values.items())
      CHECK_MESSAGE(report.at(Json::json_pointer(item.key())) == item.value(), item.key());
    for (const std::string& field : rouse::core::words(command.value("fields", "")))
      CHECK_MESSAGE(report.contains(Json::json_pointer(field)), field);
  }
}

TEST_CASE("a project written against 0.2.0 builds, and its checks pass") {
  const Sandbox box;
  box.run({"cmake", "--install", ROUSE_BINARY_DIR, "--prefix", "prefix"});
  box.run({"cmake", "-G", "Ninja", "-S", project_file("tests/release/0.2.0/project"), "-B", "build",
           "-DCMAKE_PREFIX_PATH=" + (box.path() / "prefix").string()});
  box.run({"cmake", "--build", "build", "--parallel", "2"});
  CHECK_HAS(box.run({"ctest", "--test-dir", "build", "--output-on-failure"}),
            "0 tests failed out of 4");
  CHECK_HAS(box.read("build/rouse.xml"), R"(tests="1" failures="0" errors="0")");
}
