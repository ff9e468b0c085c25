// An assignment's own rules, its clients, and its points.

#include "support/running.hpp"

namespace {

constexpr const char* two_printers = R"(#include <pthread.h>
  #include <stdio.h>
  #include <unistd.h>
  int lines;
  void* say(void* word) { return lines = puts(word), NULL; }
  int main(int count, char** words) {
    pthread_t other;
    pthread_create(&other, 0, say, "a  ");
    if (count == 1) pthread_join(other, 0);
    if (count == 3) close(9), fflush(stdout);
    write(1, "b", 1);
    if (count > 1) pthread_join(other, 0);
  })";

constexpr const char* upper_case_server = R"(#include <ctype.h>
  #include <netinet/in.h>
  #include <assert.h>
  #include <string.h>
  #include <unistd.h>
  #define IS(name) (strcmp(words[1], name) == 0)
  int main(int count, char** words) {
    struct sockaddr_in place = {AF_INET, htons(7000)};
    const int listener = socket(AF_INET, SOCK_STREAM, 0);
    assert(bind(listener, (void*)&place, sizeof place) == 0 && listen(listener, 1) == 0);
    for (int served = 0;; served = 1) {
      const int client = accept(listener, 0, 0);
      char letter;
      while (read(client, &letter, 1) == 1) {
        if (IS("in-order")) assert(letter == (served ? 'b' : 'a'));
        letter = toupper(letter);
        if (!IS("silent")) write(client, &letter, 1);
      }
      if (!IS("silent") && !IS("keeps-open")) close(client);
    }
  })";

void copy_course(const Sandbox& box) {
  fs::copy(project_file("examples/course"), box.path() / "course", fs::copy_options::recursive);
}

}  // namespace

TEST_CASE("--expect-output holds in every run, but for the ends of lines") {
  const Sandbox box;
  box.write("a.c", two_printers);
  box.write("both",
            "\xef\xbb\xbf"
            "a\r\nb \r\n\r\n");
  box.write("one", "a\n");
  box.write("three", "a\nb\nc\n");
  CHECK(box.check("a.c --expect-output both")["verdict"] == "ok");
  for (const char* racing : {"--arg 1", "--arg 1 --arg 2"})
    CHECK_HAS(box.check("a.c --expect-output both " + std::string(racing))["message"],
              R"(prints "ba" as line 1, where "a" was expected)");
  CHECK_HAS(box.check("a.c --expect-output one")["message"], R"("b" after all that was expected)");
  CHECK_HAS(box.check("a.c --expect-output three")["message"], "before line 3");
  CHECK_HAS(box.rouse("check a.c").out, "the program asserts nothing");
  CHECK_FALSE(has(box.rouse("check a.c --expect-output both").out, "asserts nothing"));
}

TEST_CASE("an observer in C++ keeps its own state until the program has ended") {
  const Sandbox box;
  box.write("a.c", two_printers);
  box.write("rules.cpp", R"(#include <cassert>
    #include <string>
    #include <vector>
    std::vector<std::string> lines;
    void rouse_on_line(const char* line) { lines.push_back(line); }
    void rouse_on_exit(int status) {
      assert(status == 0 && lines.size() == 2 && lines[1] == "b");
    })");
  CHECK(box.check("a.c --observer rules.cpp")["verdict"] == "ok");
  const Json bug = box.check("a.c --observer rules.cpp --arg 1");
  CHECK(bug["verdict"] == "assertion");
  CHECK(bug["location"]["line"] == 7);
  box.write("empty.c", "int unused;");
  CHECK_HAS(box.check("a.c --observer empty.c")["message"], "defines neither");
  CHECK_HAS(box.check("lost-wakeup --observer empty.c")["message"], "a program with a main");
}

TEST_CASE("the lines of several processes are seen in each order") {
  const Sandbox box;
  box.write("a.c", R"(#include <stdio.h>
    #include <sys/wait.h>
    #include <unistd.h>
    int main(int count, char** words) {
      if (fork() == 0) return puts("child"), 0;
      if (count == 1) wait(0);
      puts("parent");
      wait(0);
    })");
  box.write("expected", "child\nparent\n");
  CHECK(box.check("a.c --expect-output expected")["verdict"] == "ok");
  CHECK(box.check("a.c --expect-output expected --arg 1")["verdict"] == "assertion");
}

TEST_CASE("a program that never gets to its output, its end or its clients does not pass") {
  const Sandbox box;
  box.write("a.c", R"(#include <pthread.h>
    #include <stdio.h>
    #include <unistd.h>
    int main(int count, char** words) {
      if (count == 3 && fork() != 0) pause();
      if (count > 1) puts("a");
      if (count == 4) pthread_exit(0);
      for (;;) sleep(1);
    })");
  box.write("a", "a\n");
  box.write("ends.c", "void rouse_on_exit(int status) {}");
  box.write("silence.c",
            "#include <assert.h>\nvoid rouse_on_line(const char* line) { assert(!*line); }");
  for (const auto& [options, verdict] : {std::pair{"--expect-output a", "deadlock"},
                                         {"--expect-output a --arg 1", "ok"},
                                         {"--observer ends.c --arg 1", "deadlock"},
                                         {"--observer ends.c --arg 1 --arg 2 --arg 3", "ok"},
                                         {"--observer silence.c --arg 1 --arg 2", "assertion"},
                                         {"--client a", "deadlock"}}) {
    const std::string arguments = "a.c " + std::string(options);
    const Json report = box.check(arguments);
    CHECK_MESSAGE(report["verdict"] == verdict, arguments, ": ", report["message"]);
  }
  box.write("ends-at-once.c", "int main(void) {}");
  CHECK_HAS(box.check("ends-at-once.c --client a")["message"], "none of its clients");
}

TEST_CASE("clients come in any order, and one that gets no answer is stuck") {
  const Sandbox box;
  box.write("server.c", upper_case_server);
  box.write("a", "a");
  box.write("b", "b");
  const auto verdict_of = [&](const std::string& name) {
    return box.check("server.c --client a --client b --arg " + name)["verdict"];
  };
  CHECK(verdict_of("usual") == "ok");
  CHECK(verdict_of("keeps-open") == "ok");
  CHECK(verdict_of("in-order") == "assertion");
  CHECK(verdict_of("silent") == "deadlock");
}

#ifdef __x86_64__

TEST_CASE("the manual's course goes from Makefiles to points") {
  const Sandbox box;
  copy_course(box);
  box.write("course/answers/cem/hw/Makefile", "bridge:\n\tfalse\n");
  box.write("course/answers/cem/hw/bridge.c", "");
  // Neither a stale program nor a file of rules counts.
  fs::copy("/bin/true", box.path() / "course/answers/bob/bridge");
  box.write("course/answers/bob/rouse.toml", "budget = 0\n");
  fs::create_symlink("../ann/bridge.c", box.path() / "course/answers/bob/borrowed.c");
  const Json rows = box.report(
      "grade course/answers --config course/rouse.toml --output marks.csv --output marks.html")
                        ["submissions"];
  REQUIRE(rows.size() == 3);
  CHECK(Json{rows[0]["points"], rows[1]["points"], rows[2]["points"]} == Json{10, 4, 0});
  CHECK(Json{rows[0]["verdict"], rows[1]["verdict"], rows[2]["verdict"]} ==
        Json{"ok", "assertion", "error"});
  CHECK_HAS(rows[1]["notes"].dump(), "borrowed.c leads out of it");
  CHECK_HAS(rows[2]["message"], "its build failed");
  CHECK_HAS(box.read("marks.csv"), ",points,one car crosses,one way at a time\r\n");
  CHECK_HAS(box.read("marks.csv"), ",4,4,0\r\n");
  CHECK_HAS(box.read("marks-stories/2.html"), "bob: one way at a time");
  CHECK_HAS(box.read("marks-stories/2.html"), R"(href="../marks%2Ehtml")");
  CHECK_FALSE(fs::exists(box.path() / "course/answers/ann/bridge"));

  const Json results =
      box.rouse("grade course/answers/bob --config course/rouse.toml --format gradescope").json();
  CHECK(results["score"] == 4);
  CHECK(results["tests"][1]["max_score"] == 6);
  CHECK_HAS(results["tests"][1]["output"], "eastwards == 0 || westwards == 0");
}

#endif

TEST_CASE("cases need no build command, and a mistake in them is the teacher's") {
  const Sandbox box;
  box.write("class/ann/shared.h", "int total;\n");
  box.write("class/ann/add.c", "#include \"shared.h\"\nvoid add(void) { ++total; }\n");
  box.write("class/ann/main.c", R"(#include "shared.h"
    void add(void);
    int main(int count, char** words) { return add(), count - total; })");
  box.write("rouse.toml", R"(arg = ["x"]
    [[case]]
    name = "inherits"
    points = 1
    [[case]]
    name = "overrides"
    points = 2.5
    exit-status = 1)");
  CHECK(box.report("grade class")["submissions"][0]["points"] == 2.5);
  CHECK(box.report("grade class --exit-status any")["submissions"][0]["points"] == 3.5);
  box.write("broken.c", "void rouse_on_line(");
  for (const auto& [text, words] :
       {std::pair{"[[case]]\npoints = 1", "rouse.toml:1: a case needs a name"},
        {"[[case]]\nname = 'a'", "rouse.toml:1: a case needs points"},
        {"[[case]]\nname = 'a'\npoints = 1\nbudjet = 1", "rouse.toml:4: there is no option"},
        {"[case]\nname = 'a'", "begins with [[case]]"},
        {"build = 'make'", "build and program go together"},
        {"observer = 'broken.c'", "broken.c"}}) {
    box.write("rouse.toml", text);
    const Ran refused = box.rouse("grade class");
    CHECK(refused.status == 2);
    CHECK_HAS(refused.err, words);
  }
}
