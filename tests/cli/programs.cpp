// Unmodified programs, under both compilers.

#include <regex>
#include <set>

#include "core/base/text.hpp"
#include "support/cases.hpp"
#include "support/running.hpp"

namespace {}  // namespace

TEST_CASE("each sample program gets its stated verdict") {
  under_each_compiler([](const Sandbox& box) {
    for (const fs::directory_entry& entry :
         fs::directory_iterator(project_file("tests/programs"))) {
      const fs::path& path = entry.path();
      if (path.extension() != ".c" && path.extension() != ".cpp") continue;
      const std::string source = box.read(path);
      box.write("input", labelled(source, "stdin") + "\n");
      const std::string input = labelled(source, "stdin").empty() ? "" : "--stdin input ";
      const Json report = box.check(input + labelled(source, "flags"), {path});
      CHECK_MESSAGE(has("|" + labelled(source, "expect") + "|",
                        "|" + report["verdict"].get<std::string>() + "|"),
                    path.filename(), ": ", report["message"]);
    }
  });
}

TEST_CASE("POSIX and C11 are modelled, and the rest is refused by name") {
  under_each_compiler(
      [](const Sandbox& box) { check_cases(box, project_file("tests/fixtures/posix_cases.c")); });
}

TEST_CASE("a huge block costs only the pages that are used, and comes back clear") {
  const Sandbox box;
  box.write("huge.c", R"(#include <assert.h>
    #include <stdlib.h>
    int main(int count, char** words) {
      const size_t size = 700 << 20;
      for (int round = 0; round < 3; ++round) {
        volatile char *first = calloc(size, 1), *second = calloc(size, 1);
        assert(first[size / 2] == 0 && second[size - 1] == 0);
        first[size / 2] = second[size - count % 2] = 1;
        free((char*)first);
        free((char*)second);
      }
    })");
  const std::string options = "huge.c --strategy random --runs 3 --memory-limit 256M";
  CHECK(box.check(options)["verdict"] == "no-bug-found");
  CHECK(box.check(options + " --arg past")["message"] ==
        "main writes past the end of a heap block");
}

TEST_CASE("locals end, sleeps order nothing, and functions keep to their specifications") {
  under_each_compiler([](const Sandbox& box) {
    check_cases(box, project_file("tests/fixtures/specified_cases.c"), {"--", "-lm"});
  });
}

TEST_CASE("endless programs are proved, unless a thread gets stuck") {
  under_each_compiler(
      [](const Sandbox& box) { check_cases(box, project_file("tests/fixtures/endless_cases.c")); });
}

TEST_CASE("the C++ library is modelled") {
  under_each_compiler([](const Sandbox& box) {
    check_cases(box, project_file("tests/fixtures/standard_cases.cpp"));
  });
}

TEST_CASE("what uninstrumented code touches is seen, to the byte") {
  under_each_compiler([](const Sandbox& box) {
    const std::string file = project_file("tests/fixtures/library_accesses.c");
    const std::string source = box.read(file);
    const std::regex pattern(R"re(ACCESS\("([^"]+)")re");
    int count = 0;
    for (std::sregex_iterator match(source.begin(), source.end(), pattern), end; match != end;
         ++match, ++count) {
      const std::string options = "--strategy states --arg " + match->str(1);
      const Json racing = box.check(options, {file});
      CHECK_MESSAGE(racing["verdict"] == "data-race", options, ": ", racing["message"]);
      const Json beside = box.check(options + " --arg beside", {file});
      CHECK_MESSAGE(beside["verdict"] == "ok", options, ": ", beside["message"]);
    }
    CHECK(count == 36);
  });
}
