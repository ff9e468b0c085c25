// Sources and traces as people save them, and traces from other times and places.

#include <random>

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

/// Of Latin-1 text.
std::string utf16(const std::string& text, bool is_big_endian) {
  std::string bytes = is_big_endian ? "\xfe\xff" : "\xff\xfe";
  for (const char letter : text)
    bytes += is_big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}

/// The clean form first.
Words forms_of(const std::string& latin1) {
  std::string windows = latin1;
  rouse::core::replace_all(windows, "\n", "\r\n");
  const std::string utf8 = rouse::core::valid_utf8(latin1);
  return {utf8, "\xef\xbb\xbf" + utf8, windows, utf16(windows, false), utf16(latin1, true)};
}

}  // namespace

TEST_CASE("text is decoded from whatever it was saved as") {
  for (const std::string& form : forms_of("caf\xe9\nx"))
    CHECK(rouse::core::decoded(form) == "café\nx");
  CHECK(rouse::core::decoded(std::string("\xff\xfe\x3d\xd8\x00\xde\x3d\xd8", 8)) ==
        "😀\xef\xbf\xbd");
  CHECK(rouse::core::valid_utf8("😀\xc0\x80\xed\xa0\x80") == "😀À\xc2\x80í\xc2\xa0\xc2\x80");
}

TEST_CASE("a source and its header give one result in every encoding") {
  const Sandbox box;
  const Words sources = forms_of(
      "#include <assert.h>\n#include \"n.h\"\nint main(void) {\n  assert(twice(2) == 4);\n}\n");
  const Words headers = forms_of(
      "static int twice(int n) {\n  assert(n < 2);  // d\xe9j\xe0 vu\n  return 2 * n;\n}\n");
  Json clean;
  for (std::size_t i = 0; i < sources.size(); ++i) {
    box.write("a \"é\".c", sources[i]);
    box.write("my include/n.h", headers[i]);
    const Json report = box.check("", {"a \"é\".c", "--", "-Imy include"});
    if (i == 0) clean = report;
    CHECK_MESSAGE(report["trace"] == clean["trace"], i, ": ", report["message"]);
  }
  CHECK(clean["location"] ==
        Json{{"file", "my include/n.h"}, {"line", 2}, {"source", "assert(n < 2);  // déjà vu"}});
  box.write("my include/n.h", utf16("#define twice(n) 4\n", false));
  CHECK(box.check("", {"a \"é\".c", "--", "-Imy include"})["verdict"] == "ok");
}

TEST_CASE("a trace replays when its names are Latin-1") {
  const Sandbox box;
  box.write(
      "names.cpp",
      "#include <rouse/rouse.hpp>\nROUSE_SCENARIO(\"caf\xe9\", \"\") {\n"
      "  auto a = rouse::spawn(\"Ren\xe9\", [] { rouse::yield(); rouse::check(false); });\n}\n");
  const Json report = box.check("names.cpp");
  CHECK(report["scenario"] == "café");
  CHECK(report["trace"]["steps"].back()["thread"] == "René");
}

TEST_CASE("a trace replays in every encoding, reordered and reformatted") {
  const Sandbox box;
  Json saved = box.check("writer-starvation");
  const Json trace = saved["trace"];
  saved["trace"]["cycle_start"] = trace["cycle_start"].get<double>();
  saved.erase("origin");
  for (const std::string& form : forms_of(saved.dump(1, '\t'))) {
    box.write("saved.json", form);
    CHECK(box.report("replay saved.json")["trace"] == trace);
  }
}

TEST_CASE("traces of format 1 from another folder still replay") {
  const Sandbox box;
  for (const char* name : {"handoff", "writer-starvation"}) {
    const std::string file = project_file("tests/fixtures/") + name + ".format-1.json";
    const Json saved = Json::parse(box.read(file));
    const Json report = box.report("replay", {file});
    CHECK(report["replay"]["status"] == "same-bug");
    CHECK(report["message"] == saved["message"]);
    CHECK(report["trace"]["steps"].size() == saved["trace"]["steps"].size());
  }
}

TEST_CASE("replay tells a bug that is gone from a schedule that has lost its meaning") {
  const Sandbox box;
  const std::string source = box.read(project_file("tests/fixtures/gate.c"));
  box.write("gate.c", source);
  CHECK(box.rouse("check gate.c --arg forget --output bug.json").status == 1);
  CHECK_HAS(box.rouse("replay bug.json").out, "The saved bug is still there.");
  CHECK_HAS(box.rouse("replay bug.json --output bug.json").err, "would overwrite the trace");
  const auto replay_with = [&](const std::string& old, const std::string& replacement) {
    std::string edited = source;
    rouse::core::replace_all(edited, old, replacement);
    box.write("gate.c", edited);
    return box.report("replay bug.json")["replay"];
  };
  CHECK(replay_with("argc == 1", "argc > 0") == Json{{"status", "gone"}, {"step", nullptr}});
  CHECK(replay_with("is_open = 1;", "return 1;")["status"] != "same-bug");
  CHECK(replay_with("0, visit, argv);", "0, visit, argv); sched_yield();") ==
        Json{{"status", "does-not-apply"}, {"step", 1}});
}

TEST_CASE("a trace past the limit is refused at once") {
  const Sandbox box;
  box.write("huge.json", "");
  fs::resize_file(box.path() / "huge.json", std::size_t{1} << 40U);
  CHECK_HAS(box.rouse("replay huge.json").err, "passes rouse's limit of 256 MiB");
}

TEST_CASE("a damaged trace gets a verdict or an error, and never a crash") {
  const Sandbox box;
  std::mt19937 random(1);
  const Json odd_values = Json::parse(
      R"([null, -1, 0, 1, 2, 7, 4294967296, 1.5, "", "main", "timeout", "tick", [], [9], {}, true])");
  for (const char* name : {"writer-starvation", "expire-map"}) {
    Json saved = box.check(name);
    for (Json& step : saved["trace"]["steps"]) step.erase("events");
    const Json leaves = saved.flatten();
    for (int i = 0; i < 60; ++i) {
      Json damaged = saved;
      damaged[Json::json_pointer(std::next(leaves.begin(), random() % leaves.size()).key())] =
          odd_values[random() % odd_values.size()];
      box.write("damaged.json", damaged.dump());
      CHECK(box.report("replay damaged.json")["verdict"] != "ok");
    }
  }
}

TEST_CASE("checks that share a cache can run side by side, and the cache is private") {
  const Sandbox box;
  std::array<Sandbox, 4> runs;
  std::vector<pid_t> children;
  for (Sandbox& run : runs) {
    run.environment = {"XDG_CACHE_HOME=" + box.path().string()};
    children.push_back(run.start(
        {"env", "-C", box.path(), ROUSE_PROGRAM, "check", project_file("tests/fixtures/gate.c")}));
  }
  for (std::size_t i = 0; i < runs.size(); ++i) CHECK(runs[i].finish(children[i]).status == 0);
  CHECK(fs::status(box.path() / "rouse").permissions() == fs::perms::owner_all);
}
