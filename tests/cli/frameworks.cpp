// Test suites as their users have them, and projects by their compile commands.

#include "support/running.hpp"

namespace {

/// Of three test cases, the second can fail at this line. Others may be disabled.
void check_suite(const Sandbox& box, const Words& target, const std::string& failing, int line,
                 std::size_t skipped = 1) {
  const Json report = box.check("--output rows.xml", target);
  REQUIRE(report["tests"].size() == 3);
  CHECK(report["verdict"] == "assertion");
  CHECK(report["scenario"] == failing);
  CHECK(report["location"]["line"] == line);
  CHECK_HAS(report["message"], "the test " + failing + " fails at ");
  Words verdicts;
  for (const Json& test : report["tests"]) verdicts.push_back(test["verdict"]);
  CHECK(verdicts == Words{"ok", "assertion", "ok"});
  CHECK_HAS(box.read("rows.xml"),
            "tests=\"" + std::to_string(3 + skipped) + R"(" failures="1" errors="0")");
  CHECK(report.value("skipped", Json::array()).size() == skipped);
  Words one{"--scenario", report["tests"][0]["name"]};
  one.insert(one.end(), target.begin(), target.end());
  CHECK(box.check("", one)["verdict"] == "ok");
}

class SuiteBox : public Sandbox {
 public:
  SuiteBox() { fs::copy(project_file("tests/fixtures/frameworks"), path()); }
};

}  // namespace

TEST_CASE("each case of GoogleTest has a search of its own, from its source or its executable") {
  SuiteBox box;
  box.environment = {"GTEST_TOTAL_SHARDS=2", "GTEST_SHARD_INDEX=1"};
  check_suite(box, {"gtest.cpp", "--", "-lgtest_main", "-lgtest"}, "Counting.Split", 6);
  box.run({"g++", "-O1", "-s", "gtest.cpp", "-lgtest_main", "-lgtest", "-o", "tests"});
  check_suite(box, {"./tests"}, "Counting.Split", 6);
  CHECK_HAS(box.rouse("check ./tests").out, "2 passed, 1 failed, 1 skipped");
  const Json picked = box.report("check ./tests --arg=--gtest_filter=-*Split");
  CHECK(picked["verdict"] == "ok");
  CHECK(picked["tests"].size() == 2);
  CHECK_HAS(box.report("check ./tests --arg=--gtest_filter=None")["message"],
            "no test case is left");
}

TEST_CASE("and so has each case of doctest and of Catch2") {
  const SuiteBox box;
  check_suite(box, {"doctest.cpp"}, "split, [in] two*", 7);
  check_suite(box, {"catch2.cpp", "--", "-lCatch2WithMain"}, "split, [in] two*", 6, 0);
}

TEST_CASE("a test with any name is run, and one that is not run is listed as skipped") {
  const Sandbox box;
  box.write("names.cpp", R"(
    #include <gtest/gtest.h>
    struct Failing : testing::Test {
      void TestBody() override { ADD_FAILURE(); }
    };
    TEST(Plain, Passes) {}
    TEST(Plain, Skips) { GTEST_SKIP() << "no disk"; }
    TEST(Plain, DISABLED_Fails) { FAIL(); }
    int main(int count, char** words) {
      testing::InitGoogleTest(&count, words);
      for (const char* name : {"std::pair", "two\nlines", "a-b"})
        testing::RegisterTest("Odd one", name, nullptr, nullptr, __FILE__, 1, []() -> Failing* { return new Failing; });
      return RUN_ALL_TESTS();
    })");
  box.run({"g++", "names.cpp", "-lgtest", "-o", "names"});
  const auto rows = [&](const std::string& arguments) {
    const Json report = box.report("check ./names --output rows.xml" + arguments);
    Words seen;
    for (const Json& test : report["tests"]) seen.push_back(test["verdict"]);
    for (const Json& test : report["skipped"]) seen.push_back(test["reason"]);
    return seen;
  };
  CHECK(rows("") ==
        Words{"ok", "assertion", "assertion", "assertion", "no disk", "it is disabled"});
  CHECK_HAS(box.read("rows.xml"), R"(<skipped message="no disk"/>)");
  CHECK(rows(" --arg=--gtest_also_run_disabled_tests") ==
        Words{"ok", "assertion", "assertion", "assertion", "assertion", "no disk"});
}

TEST_CASE("a test with no thread still fails by fresh memory or by a random number") {
  const Sandbox box;
  box.write("lone.c", R"(#include <stdlib.h>
    int main(int count, char** words) {
      volatile int* block = malloc(64);
      if (count > 1) srand(count);
      return count > 1 ? rand() % 4 == 2 : block[3] != 0;
    })");
  CHECK(box.report("test lone.c --findings first")["verdict"] == "assertion");
  CHECK(box.report("test lone.c --findings first --arg draw")["verdict"] == "assertion");
}

TEST_CASE("a failure counts even if main does not pass its arguments on, or its result") {
  const SuiteBox box;
  box.write("main.cpp",
            "#include <gtest/gtest.h>\n"
            "int main() { testing::InitGoogleTest(); return 0 * RUN_ALL_TESTS(); }\n");
  const Json report = box.check("gtest.cpp main.cpp -- -lgtest");
  CHECK(report["verdict"] == "assertion");
  CHECK_HAS(report["message"], "a test fails at gtest.cpp:6");
  box.write("main.cpp", R"(
    #include <gtest/gtest.h>
    int main(int count, char** words) {
      testing::InitGoogleTest(&count, words);
      GTEST_FLAG_SET(filter, "-*Slow");
      return RUN_ALL_TESTS();
    })");
  CHECK_HAS(box.check("gtest.cpp main.cpp -- -lgtest")["message"], "a test fails at gtest.cpp:6");
}

TEST_CASE("compile_commands.json gives each source its flags, and links what is needed") {
  const Sandbox box;
  box.write("my lib/step.c", "int total;\nvoid step(void) { total += sizeof STEP; }\n");
  box.write("my lib/step.h", "void step(void);\n");
  box.write("tool.c", "int main(void) { return 1; }\n");
  box.write("driver.c",
            "#include <pthread.h>\n#include <step.h>\n"
            "static void* work(void* unused) { step(); return unused; }\n"
            "int main(void) { pthread_t t; pthread_create(&t, 0, work, 0); step(); }\n");
  const std::string folder = box.path() / "out";
  box.write("out/compile_commands.json",
            Json{{{"directory", folder},
                  {"file", "../my lib/step.c"},
                  {"command", R"(cc -DSTEP=\"a\ b\" -Werror -o step.o -c "../my lib/step.c")"}},
                 {{"directory", folder}, {"file", "../tool.c"}, {"command", "cc -c ../tool.c"}},
                 {{"directory", folder},
                  {"file", "../driver.c"},
                  {"arguments", {"cc", "-I", "../my lib", "-c", "../driver.c"}}}}
                .dump());
  const Json report = box.check("out/compile_commands.json driver.c");
  CHECK(report["verdict"] == "data-race");
  CHECK(report["location"]["file"] == "my lib/step.c");
  CHECK_HAS(box.report("check out/compile_commands.json")["message"], "several programs");
  box.write("out/compile_commands.json", "{}");
  CHECK_HAS(box.report("check out/compile_commands.json")["message"],
            "no list of compile commands");
}
