// Several findings in one pass, and how baselines, suppressions and rouse.toml sort them.

#include "core/base/text.hpp"
#include "explorer/findings/suppressions.hpp"
#include "support/running.hpp"

namespace {

Words each(const Json& report, const char* field) {
  Words values;
  for (const Json& finding : report["findings"]) values.push_back(finding[field]);
  return values;
}

class Project : public Sandbox {
 public:
  Project() { write("app.c", read(project_file("tests/fixtures/several_bugs.c"))); }

  void edit(const std::string& old_text, const std::string& new_text) const {
    std::string source = read("app.c");
    REQUIRE(has(source, old_text));
    rouse::core::replace_all(source, old_text, new_text);
    write("app.c", source);
  }

  [[nodiscard]] Words statuses_under(const std::string& suppressions) const {
    write("tsan.supp", suppressions);
    return each(report("test app.c --suppressions tsan.supp"), "status");
  }
};

/// A C program whose two threads run `work`, after which main runs `after`.
std::string with_two_threads(const std::string& globals, const std::string& work,
                             const std::string& after = "") {
  return "#include <assert.h>\n#include <pthread.h>\n#include <stdlib.h>\n" + globals +
         "\nstatic void* work(void* arg) {\n" + work +
         "\nreturn arg; }\n"
         "int main(void) { pthread_t t; pthread_create(&t, 0, work, &t); work(0); pthread_join(t, "
         "0);\n" +
         after + "\n}\n";
}

}  // namespace

TEST_CASE("test lists each bug, the worst first, and each replays") {
  const Project project;
  const Ran ran = project.rouse("test app.c --output all.json");
  CHECK(ran.status == 1);
  CHECK_HAS(ran.out, "3 new findings:");
  const Json report = Json::parse(project.read("all.json"));
  CHECK(report["verdict"] == "assertion");
  REQUIRE(each(report, "verdict") == Words{"assertion", "data-race", "misuse"});
  for (const Json& finding : report["findings"]) {
    const Json replayed = project.report("replay all.json --finding", {finding["id"]});
    CHECK(replayed["replay"]["status"] == "same-bug");
    CHECK(replayed["location"] == finding["location"]);
    CHECK_FALSE(finding["stacks"].empty());
  }
  CHECK(project.report("replay all.json --finding 3")["verdict"] == "misuse");
  CHECK_HAS(project.rouse("replay all.json --finding 4").err, "none of its 3 findings");

  const Ran first = project.rouse("check app.c --output first.json");
  CHECK_HAS(first.out, "--findings all goes on");
  CHECK(each(Json::parse(project.read("first.json")), "id") == Words{report["findings"][2]["id"]});
  for (const char* search : {"--strategy dpor", "--strategy random --runs 300 --seed 7",
                             "--strategy steered --runs 300"}) {
    CAPTURE(search);
    CHECK(each(project.report("check app.c --findings all " + std::string(search)), "id") ==
          each(report, "id"));
  }
}

TEST_CASE("a baseline outlasts an unrelated edit, and fails only on a new bug") {
  const Project project;
  CHECK(project.rouse("test app.c --output known.json").status == 1);
  project.edit("static int served;",
               "static long earlier[40];\n\n// A remark.\nstatic int served;");
  project.edit("  close_handle();", "  earlier[3] = 1;\n  close_handle();");
  project.edit("assert(served == 2);", "assert(served ==\n         2);  // Both have counted.");
  const Ran same = project.rouse("test app.c --baseline known.json --format json");
  CHECK(same.status == 0);
  CHECK(same.json()["verdict"] == "no-bug-found");
  CHECK(each(same.json(), "status") == Words{"known", "known", "known"});

  project.edit("take_both(&left, &right);  // in main", "take_both(&right, &left);");
  const Ran worse =
      project.rouse("test app.c --baseline known.json --output now.json --output now.sarif");
  CHECK(worse.status == 1);
  CHECK(worse.out.starts_with("deadlock"));
  CHECK_HAS(worse.out, "1 new finding and 3 known:");
  const Json report = Json::parse(project.read("now.json"));
  CHECK(each(report, "verdict") == Words{"assertion", "deadlock", "data-race", "misuse"});
  CHECK(each(report, "status") == Words{"known", "new", "known", "known"});
  const Json results = Json::parse(project.read("now.sarif"))["runs"][0]["results"];
  REQUIRE(results.size() == 4);
  CHECK(results[0]["baselineState"] == "unchanged");
  CHECK(results[1]["baselineState"] == "new");
  CHECK(results[1]["partialFingerprints"]["rouseFinding/v1"] == report["findings"][1]["id"]);
  CHECK(project.report("check app.c --baseline known.json")["verdict"] == "deadlock");

  project.edit("take_both(&right, &left);", "");
  project.edit("  close_handle();", "");
  const Json mended = project.report("test app.c --baseline known.json");
  REQUIRE(mended["gone_from_baseline"].size() == 1);
  CHECK(mended["gone_from_baseline"][0]["id"] == report["findings"][3]["id"]);
}

TEST_CASE("a baseline that cannot serve is refused, and none is overwritten") {
  const Project project;
  project.write("old.json", R"({"format": 1, "verdict": "deadlock"})");
  CHECK_HAS(project.rouse("test app.c --baseline old.json").err, "its bug has no id");
  CHECK_HAS(project.rouse("test app.c --baseline app.c").err, "cannot use app.c as a baseline");
  CHECK_HAS(project.rouse("test app.c --baseline old.json --output old.json").err,
            "would overwrite the baseline");
  CHECK_HAS(project.read("old.json"), "deadlock");
}

TEST_CASE("ThreadSanitizer's suppressions apply by function, file and variable") {
  const Project project;
  CHECK(project.statuses_under("race:served\n") == Words{"new", "suppressed", "new"});
  CHECK(project.statuses_under("# Callers count.\r\n\r\n  race:^serve$\r\nmutex:close_*le\r\n") ==
        Words{"new", "suppressed", "suppressed"});
  CHECK(project.statuses_under("race_top:^serve$\ndeadlock:app.c\n") == Words{"new", "new", "new"});
  project.write("tsan.supp", "race_top:count_one\nmutex:app.c\nassertion:main\nrace:elsewhere\n");
  const Ran ran = project.rouse("test app.c --suppressions tsan.supp");
  CHECK(ran.status == 0);
  CHECK(ran.out.starts_with("no-bug-found"));
  CHECK_HAS(ran.out, "3 suppressed findings:");
  CHECK(ran.out.ends_with("\nmatched nothing: tsan.supp:4: race:elsewhere\n"));
  project.write("tsan.supp", "race:a\nrase:b\n");
  CHECK_HAS(project.rouse("test app.c --suppressions tsan.supp").err,
            "tsan.supp:2: 'rase' is no type");
}

TEST_CASE("a pattern is a part of a name, with stars and anchors") {
  using rouse::explorer::matches_pattern;
  for (const char* pattern :
       {"Pool", "^ns::", "run$", "^ns::Pool::run$", "ns*run", "*", "^n*l::*n$"})
    CHECK_MESSAGE(matches_pattern(pattern, "ns::Pool::run"), pattern);
  for (const char* pattern : {"pool", "^Pool", "Pool$", "run*ns", "^ns$"})
    CHECK_FALSE_MESSAGE(matches_pattern(pattern, "ns::Pool::run"), pattern);
  CHECK_FALSE(matches_pattern("*", ""));
}

TEST_CASE("one cause is one finding, and two variables are two") {
  const Sandbox box;
  const auto verdicts = [&](const std::string& source) {
    box.write("a.c", source);
    return each(box.report("test a.c --budget 2"), "verdict");
  };
  CHECK(verdicts(with_two_threads(
            "int cells[500];", "for (int i = 0; i < 500; ++i) cells[i]++;")) == Words{"data-race"});
  CHECK(verdicts(with_two_threads("int a, b;", "a++;\nb++;\na += 2;")) ==
        Words{"data-race", "data-race"});
  CHECK(verdicts(with_two_threads(
            "_Atomic int n; int* p;", "n++;",
            "p = malloc(8); free(p);\nassert(n == 2); return *(volatile int*)p * 0;")) ==
        Words{"use-after-free"});
  CHECK(
      verdicts(with_two_threads(
                   "struct { pthread_mutex_t a, b; } pair;",
                   "if (arg) "
                   "{\npthread_mutex_lock(&pair.a);\npthread_mutex_lock(&pair.b);\npthread_mutex_"
                   "unlock(&pair.b);\npthread_mutex_unlock(&pair.a);\n"
                   "} else {\npthread_mutex_destroy(&pair.a);\npthread_mutex_destroy(&pair.b);\n}"))
          .size() == 1);
  box.write("a.c", with_two_threads("_Atomic int n;", "n++;", "assert(n == 2);"));
  const Json right = box.report("test a.c");
  CHECK(right["verdict"] == "ok");
  CHECK(right["findings"] == Json::array());
}

TEST_CASE("a known bug hides no new one that shares its helper, its stack slot or its struct") {
  const Sandbox box;
  const std::string source = R"(#include <assert.h>
    #include <pthread.h>
    #include <stdlib.h>
    pthread_mutex_t a, b, c, d;
    struct tally { int slots[40]; int total; } global;
    static void lock(pthread_mutex_t* mutex) { pthread_mutex_lock(mutex); }
    static void expect(int holds) { assert(holds); }
    static void both(void* (*work)(void*), void* arg) {
      pthread_t other;
      pthread_create(&other, 0, work, arg), work(arg), pthread_join(other, 0);
    }
    _Atomic int turn;
    #define NEST(x, y) (lock(&x), lock(&y), pthread_mutex_unlock(&y), pthread_mutex_unlock(&x))
    void* nest_old(void* arg) { return turn++ % 2 ? NEST(a, b) : NEST(b, a), arg; }
    void* nest_new(void* arg) { return turn++ % 2 ? NEST(c, d) : NEST(d, c), arg; }
    void* fill(void* arg) { for (int i = 0; i < 40; ++i) ((struct tally*)arg)->slots[i]++; return 0; }
    void* sum(void* arg) { struct tally* own = arg; return own->total++, arg; }
    void* bump(void* arg) { return ++*(int*)arg, arg; }
    __attribute__((noinline)) void old_local(void) { int first = 0; both(bump, &first); }
    __attribute__((noinline)) void new_local(void) { int second = 0; both(bump, &second); }
    void* ask_old(void* arg) { expect(turn++ != 1 || rand() % 2); return arg; }
    void* ask_new(void* arg) { expect(turn++ != 3 || rand() % 2); return arg; }
    int main(void) { srand(1); MAIN; })";
  const auto statuses_after = [&](const std::string& old_part, const std::string& new_part) {
    box.write("a.c", "#define MAIN " + old_part + "\n" + source);
    box.rouse("test a.c --output known.json");
    box.write("a.c", "#define MAIN " + old_part + "; " + new_part + "\n" + source);
    Words statuses = each(box.report("test a.c --baseline known.json"), "status");
    std::ranges::sort(statuses);
    return statuses;
  };
  const Words one_more{"known", "new"};
  CHECK(statuses_after("both(nest_old, 0)", "both(nest_new, 0)") == one_more);
  CHECK(statuses_after("both(fill, &global)", "both(sum, &global)") == one_more);
  CHECK(statuses_after("old_local()", "new_local()") == one_more);
  CHECK(statuses_after("both(ask_old, 0)", "both(ask_new, 0)") == one_more);
  CHECK(statuses_after("both(sum, calloc(1, sizeof global))", "both(sum, &global)") ==
        Words{"known"});
}

TEST_CASE("an unguarded container is one race, and one failure that it causes") {
  const Sandbox box;
  box.write("a.cpp", R"(
    #include <thread>
    #include <vector>
    struct Log { std::vector<int> lines; int count = 0; } shared;
    void work() {
      for (int i = 0; i < 3; ++i) shared.lines.push_back(i);
      shared.count++;
    }
    int main() { std::jthread first(work), second(work); })");
  const Json report = box.report("test a.cpp --budget 4 --output known.json");
  REQUIRE(report["findings"].size() == 3);
  CHECK(report["findings"][0]["verdict"] != "data-race");
  CHECK(report["findings"][1]["trace"]["variable"] == "shared.lines");
  CHECK(report["findings"][2]["trace"]["variable"] == "shared.count");
  CHECK(box.report("replay known.json")["replay"]["status"] == "same-bug");
  CHECK(box.rouse("test a.cpp --budget 4 --baseline known.json --strategy steered --runs 300")
            .status == 0);
}

TEST_CASE("every format shows every finding") {
  const Project project;
  project.write("tsan.supp", "mutex:close_handle\n");
  project.rouse(
      "test app.c --suppressions tsan.supp --output r.json --output r.xml --output r.md --output "
      "r.html --output r.sarif");
  for (const std::string& id : each(Json::parse(project.read("r.json")), "id")) {
    for (const char* file : {"r.xml", "r.md", "r.html", "r.sarif"})
      CHECK_HAS(project.read(file), id);
  }
  CHECK_HAS(project.read("r.xml"), R"(tests="1" failures="1" errors="0")");
  const Json results = Json::parse(project.read("r.sarif"))["runs"][0]["results"];
  REQUIRE(results.size() == 3);
  CHECK(results[2]["suppressions"][0]["justification"] == "tsan.supp:1: mutex:close_handle");
}

TEST_CASE("test reads rouse.toml, and the command line wins") {
  const Project project;
  project.write("ci/tsan.supp", "race:handled\nmutex:pthread_mutex_destroy\nassertion:main\n");
  project.write(
      "ci/rouse.toml",
      "suppressions = ['tsan.supp']\ntarget = '../app.c'\ncompiler-flags = ['-Dserved=handled']\n");
  CHECK(project.rouse("test --config ci/rouse.toml").status == 0);
  project.write("rouse.toml",
                "\xef\xbb\xbf# Ours.\r\ntarget = 'app.c'\r\nfindings = 'first'\r\nspurious = "
                "0\r\nunfold = true\r\nwith = 'x.c'\r\n");
  const Json first = project.report("test");
  CHECK(each(first, "verdict") == Words{"misuse"});
  CHECK(first["settings"]["spurious"] == 0);
  const Json all = project.report("test --findings all --spurious 2");
  CHECK(all["findings"].size() == 3);
  CHECK(all["settings"]["spurious"] == 2);
  CHECK(project.report("check app.c")["settings"]["spurious"] == 1);
  for (const auto& fault :
       std::vector<Words>{{"\nbudgt = 3", "rouse.toml:2: there is no option 'budgt'"},
                          {"wake = 'late'", "rouse.toml:1: --wake takes"},
                          {"\n\nfindings = ", "rouse.toml:3: "},
                          {"[set]\nn = 1", "rouse.toml:1: set takes"}}) {
    project.write("rouse.toml", fault[0]);
    CHECK_HAS(project.rouse("test app.c").err, fault[1]);
  }
  CHECK_HAS(project.rouse("test --config none.toml").err, "none.toml");
}
