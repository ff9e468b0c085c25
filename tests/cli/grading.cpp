#include <map>

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

const std::string safe_add = R"(#include <pthread.h>
int total;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
void* add(void* none) { pthread_mutex_lock(&lock); total++; pthread_mutex_unlock(&lock); return none; }
)";
const std::string racy_add = "int total;\nvoid* add(void* none) { total++; return none; }\n";
const std::string driver = R"(#include <pthread.h>
void* add(void*);
int main(void) { pthread_t t; pthread_create(&t, 0, add, 0); add(0); return pthread_join(t, 0); }
)";

using Verdicts = std::map<std::string, std::string>;

Verdicts verdicts_in(const Json& marks) {
  Verdicts verdicts;
  for (const Json& row : marks["submissions"]) verdicts[row["name"]] = row["verdict"];
  return verdicts;
}

}  // namespace

TEST_CASE("every submission of an export gets its row, whatever it does") {
  const Sandbox box;
  box.write("hw/Zoë Å_17_file_/lab 1/src/add.c", safe_add);
  box.write("hw/Zoë Å_17_file_/lab 1/main.c", driver);
  box.write("hw/Zoë Å_17_file_/__MACOSX/._main.c", std::string("\0\5", 2));
  box.write("hw/=1+1.c", racy_add + driver);
  box.write("hw/<b>\"x\",y.c", racy_add + driver);
  box.write("hw/wide.c", "\xff\xfe" + rouse::core::to_utf16(safe_add + driver, "\xff\xfe"));
  box.write("hw/no main.c", safe_add);
  box.write("hw/broken.c", "int main( {");
  box.write("hw/endless.c", "int main(void) { for (volatile long i = 0; i >= 0; i++) {} }");
  box.write("hw/loud.c",
            "#include <stdio.h>\nint main(void) { for (int i = 0; i < 2000; i++) "
            "printf(\"%200d\\n\", i); return 1; }");
  box.write("hw/essay/report.pdf", "%PDF");
  box.write("hw/late.zip", "PK");
  box.write("hw/index.html", "");
  box.write("hw/.DS_Store", "");
  const Ran ran =
      box.rouse("grade hw --time-limit 2 --output m.csv --output m.html --output m.json");
  CHECK(ran.status == 0);
  CHECK_HAS(ran.err, "[10/10] ");
  const Json marks = Json::parse(box.read("m.json"));
  CHECK(verdicts_in(marks) == Verdicts{{"Zoë Å_17_file_", "ok"},
                                       {"=1+1.c", "data-race"},
                                       {"<b>\"x\",y.c", "data-race"},
                                       {"wide.c", "ok"},
                                       {"no main.c", "error"},
                                       {"broken.c", "error"},
                                       {"endless.c", "incomplete"},
                                       {"loud.c", "assertion"},
                                       {"essay", "error"},
                                       {"late.zip", "error"}});
  CHECK(marks["skipped"] == Json{"index.html"});

  const std::string csv = box.read("m.csv");
  CHECK_HAS(csv, "\r\n1,\"<b>\"\"x\"\",y.c\",data-race,,1,");
  CHECK_HAS(csv, "\r\n2,'=1+1.c,data-race,,1,");
  const std::string page = box.read("m.html");
  CHECK_HAS(page,
            "in 2 submissions: <a href=\"m%2Dstories/1.html\">&lt;b&gt;&quot;x&quot;,y.c</a>");
  CHECK_HAS(box.read("m-stories/2.html"), "total++");
  for (const auto& story : fs::directory_iterator(box.path() / "m-stories"))
    CHECK(story.file_size() < 500'000);
}

TEST_CASE("the teacher's driver is built with each submission, and never the teacher's solution") {
  const Sandbox box;
  box.write("teacher/driver.c", "#include \"add.h\"\n" + driver);
  box.write("teacher/add.h", safe_add);
  box.write("hw/ada/add.h", safe_add);
  box.write("hw/ada/driver.c", "#error an old copy");
  box.write("hw/ben_42_add.h", racy_add);
  box.write("hw/cy/add.h", racy_add);
  box.write("hw/cy/try.c", "int main(void) { return 0; }");
  box.write("hw/di/other.c", "int other;");
  const Json marks = box.report("grade hw --with teacher/driver.c");
  CHECK(
      verdicts_in(marks) ==
      Verdicts{{"ada", "ok"}, {"ben_42_add.h", "data-race"}, {"cy", "data-race"}, {"di", "error"}});
  CHECK(marks["submissions"][2]["notes"] == Json{"its main gave way to the teacher's"});
  CHECK_HAS(marks["submissions"][3]["message"], "it has no add.h");
}

TEST_CASE("an answer that deletes a check is pointed out") {
  const Sandbox box;
  box.rouse("exercise barrier-leak --into hw");
  std::string answer = box.read("hw/barrier-leak.cpp");
  rouse::core::replace_all(answer, "rouse::check(barrier.flag", "// rouse::check(barrier.flag");
  box.write("hw/barrier-leak.cpp", answer);
  const Json row = box.report("grade hw")["submissions"][0];
  CHECK(row["verdict"] == "ok");
  CHECK_HAS(row["notes"][0], "no longer has: rouse::check(barrier.flag");
}

TEST_CASE("grade refuses a folder with nothing to grade") {
  const Sandbox box;
  box.write("hw/notes.txt", "");
  CHECK_HAS(box.rouse("grade hw").err, "has no C or C++ source file");
  CHECK_HAS(box.rouse("grade nowhere").err, "cannot read the folder nowhere");
  CHECK_HAS(box.rouse("grade hw --with none.c").err, "cannot read none.c");
}
