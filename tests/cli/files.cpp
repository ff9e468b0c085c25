// Checking a user's own files, and replaying their traces.

#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

std::string handoff(const Sandbox& box) {
  return box.read(project_file("tests/fixtures/handoff.cpp"));
}

std::string edited(std::string text, const std::string& old, const std::string& replacement) {
  REQUIRE(has(text, old));
  rouse::core::replace_all(text, old, replacement);
  return text;
}

}  // namespace

TEST_CASE("a scenario file is checked by path, under either compiler") {
  for (const std::string compiler : {"g++", "clang++"}) {
    Sandbox box;
    box.environment = {"CXX=" + compiler};
    const std::string path = "my dir/h'é $x.cpp";
    box.write(path, handoff(box));
    const Json report = box.check("--spurious 0", {path});
    CHECK(report["message"] == "consumer 1 fails a check: took from an empty queue");
    const Json step = report["trace"]["steps"][0];
    CHECK(step["events"][0]["file"] == path);
    CHECK(step["events"][0]["line"] == 18);
    CHECK(step["events"][1]["object"] == "not_empty");
    CHECK(step["events"][1]["line"] == 19);
    CHECK(step["values"] == Json{{"items", "0"}});
    CHECK(box.check("--semantics hoare", {path})["verdict"] == "ok");
  }
}

TEST_CASE("the public header needs neither Boost nor JSON") {
  const Sandbox box;
  const Ran ran = box.finish(
      box.start({"c++", "-std=c++20", "-M", "-I" + std::string(ROUSE_BINARY_DIR "/include"),
                 project_file("tests/fixtures/handoff.cpp")}));
  CHECK_HAS(ran.out, "rouse/condition.hpp");
  CHECK_FALSE(has(ran.out, "boost"));
  CHECK_FALSE(has(ran.out, "nlohmann"));
}

TEST_CASE("the cache serves an unchanged build, and notices a header or a flag") {
  Sandbox box;
  box.write("counting-c++",
            "#!/bin/sh\ncase \"$*\" in *a.cpp*' -c '*) echo >>compiles;; esac\nexec c++ \"$@\"\n");
  fs::permissions(box.path() / "counting-c++", fs::perms::owner_all);
  box.environment = {"CXX=./counting-c++"};
  box.write("my include/size.hpp", "constexpr int size = 1;");
  box.write("a.cpp",
            "#include <cassert>\n#include <rouse/rouse.hpp>\n#include <size.hpp>\n"
            "ROUSE_SCENARIO(\"a\", \"\") { assert(size == WANTED); }");
  const auto verdict = [&](const std::string& wanted) {
    return box.report("check a.cpp -- -DNDEBUG -DWANTED=" + wanted, {"-Imy include"})["verdict"];
  };
  CHECK(verdict("1") == "ok");
  CHECK(verdict("1") == "ok");
  // One build is optimised, and one is for the audit.
  CHECK(box.read("compiles") == "\n\n");
  CHECK(verdict("2") == "assertion");
  box.write("my include/size.hpp", "constexpr int size = 2;");
  CHECK(verdict("2") == "ok");
}

TEST_CASE("a file that does not build is an error with the compiler's words") {
  Sandbox box;
  box.write("typo.cpp", "int x = y;");
  box.write("empty.cpp", "");
  box.write("half.cpp",
            "#include <rouse/rouse.hpp>\nvoid missing(int);\nROUSE_SCENARIO(\"a\", \"\") { "
            "missing(1); }");
  CHECK_HAS(box.report("check typo.cpp")["message"], "typo.cpp:1:");
  CHECK_HAS(box.report("check empty.cpp")["message"], "ROUSE_SCENARIO");
  CHECK_HAS(box.report("check half.cpp")["message"], "undefined reference to missing(int)");
  box.environment = {"CXX=no-such-compiler"};
  CHECK_HAS(box.report("check empty.cpp")["message"], "cannot run no-such-compiler");
}

TEST_CASE("replay says whether the bug is there, is gone, or no longer applies") {
  const Sandbox box;
  box.write("old/handoff.cpp", handoff(box));
  CHECK(box.rouse("check old/handoff.cpp --spurious 0 --output bug.json").status == 1);

  const Sandbox moved;
  moved.write("bug.json", box.read("bug.json"));
  moved.write("old/handoff.cpp", edited(handoff(box), "if (items", "while (items"));
  CHECK(moved.report("replay bug.json")["verdict"] == "no-bug-found");
  moved.write("renamed.cpp", edited(handoff(box), "\"producer\"", "\"maker\""));
  CHECK(moved.report("replay bug.json renamed.cpp")["message"] ==
        "the schedule no longer applies: at step 2, there is no thread 'producer 1'");
  CHECK(box.rouse("replay bug.json").status == 1);
}

TEST_CASE("replay judges the run, and does not take the file's word") {
  const Sandbox box;
  Json report = box.check("writer-starvation");
  report["trace"]["cycle_start"] = report["trace"]["cycle_start"].get<int>() + 1;
  box.write("open.json", report.dump());
  CHECK(box.report("replay open.json")["verdict"] == "no-bug-found");

  report = box.check("spin-queue --fairness weak");
  report["settings"]["fairness"] = "strong";
  box.write("unfair.json", report.dump());
  CHECK(box.report("replay unfair.json")["verdict"] == "no-bug-found");
}

TEST_CASE("a bad trace file is an error that names the place") {
  const Sandbox box;
  const std::string good = box.check("lost-wakeup").dump(1);
  for (const auto& [text, cause] :
       {std::pair<std::string, std::string>{"", "not JSON"},
        {good.substr(0, good.size() / 2), "at line"},
        {"[]", "should be a report of rouse check"},
        {std::string(100'000, '['), "nests more than"},
        {edited(good, "\"format\": 1", "\"format\": 2"), "format 2"},
        {edited(good, "\"kind\": \"run\"", "\"kind\": 3"), "trace.setup.kind should be a string"},
        {edited(good, "\"mesa\"", "\"messy\""), "not 'messy'"},
        {box.report("check event").dump(), "no trace; its verdict is ok"}}) {
    box.write("bad.json", text);
    const Ran ran = box.rouse("replay bad.json");
    CHECK(ran.status == 2);
    CHECK_HAS(ran.err, cause);
  }
}
