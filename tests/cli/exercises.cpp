#include <map>

#include "support/running.hpp"

TEST_CASE("each bug of the catalogue is an exercise, which its fix mends") {
  const Sandbox box;
  std::map<std::string, Json> bugs;
  std::map<std::string, Json> mended;
  const Json scenarios = box.report("list")["scenarios"];
  for (const Json& scenario : scenarios) {
    const Json verdict = scenario["expectations"][0]["verdict"];
    if (verdict == "ok") continue;
    const std::string name = scenario["name"];
    CAPTURE(name);
    bugs[name + ".cpp"] = verdict;
    mended[name + ".cpp"] = "ok";
    REQUIRE(box.rouse("exercise --into handout " + name).status == 0);
    REQUIRE(box.rouse("exercise --into solved --solution " + name).status == 0);
    const std::string text = box.read("handout/" + name + ".cpp");
    CHECK(std::count(text.begin(), text.end(), '\n') < 200);
    for (const char* hint : {"variant::", "enum class", ".lesson", ".fix", ".expect"})
      CHECK_FALSE(has(text, hint));
    CHECK_HAS(box.rouse("show " + name).out, "\nThe fix\n");
  }
  CHECK(box.report("exercise")["exercises"].size() == bugs.size());
  for (const auto& [folder, expected] : {std::pair{"handout", bugs}, {"solved", mended}}) {
    std::map<std::string, Json> verdicts;
    const Json rows = box.report("grade --time-limit 2m", {folder})["submissions"];
    for (const Json& row : rows) {
      verdicts[row["name"]] = row["verdict"];
      for (const Json& note : row["notes"]) CHECK_HAS(note, "not covered: load buffering");
    }
    CHECK(verdicts == expected);
  }
}

TEST_CASE("rouse fix mends the lost wakeup, and two faults in one exercise") {
  const Sandbox box;
  box.rouse("exercise lost-wakeup");
  CHECK_HAS(
      box.rouse("fix lost-wakeup.cpp").out,
      "-    if (was_empty) not_empty_.signal();\n+    if (was_empty) not_empty_.broadcast();\n");
  box.rouse("exercise if-not-while");
  CHECK(box.rouse("fix if-not-while.cpp --write").status == 0);
  CHECK_FALSE(has(box.read("if-not-while.cpp"), "if (items_"));
}

TEST_CASE("an exercise overwrites nothing, and a wrong name is explained") {
  const Sandbox box;
  box.write("work/philosophers.cpp", "mine");
  CHECK_HAS(box.rouse("exercise philosophers --into work").err, "is there already");
  CHECK(box.read("work/philosophers.cpp") == "mine");
  CHECK_HAS(box.rouse("exercise philosopher").err, "did you mean 'philosophers'");
  CHECK_HAS(box.rouse("exercise rw-fifo").err, "has no bug to mend");
  CHECK(box.rouse("exercise").out.starts_with("easy "));
}

TEST_CASE("show has one variant, and the fix beside it") {
  const std::string shown = Sandbox{}.rouse("show if-not-while").out;
  const std::string code =
      shown.substr(shown.find("From "), shown.find("\nThe fix\n") - shown.find("From "));
  CHECK_HAS(code, "if (items_.empty()) not_empty_.wait();");
  CHECK_FALSE(has(code, "while (items_"));
  CHECK_FALSE(has(code, "was_empty"));
  CHECK_HAS(shown, "\n+         while (items_.empty()) not_empty_.wait();\n");
}
