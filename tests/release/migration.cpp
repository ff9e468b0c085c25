// Traces whose moves no longer fit, or whose programs have bugs that their release could not see.

#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

void copy_of(const std::string& release, const Sandbox& box) {
  fs::copy(project_file("tests/release/" + release), box.path(), fs::copy_options::recursive);
}

/// The user's synchronisation in order, each operation with its line.
Words synchronisation(const Json& report) {
  const Words wanted =
      rouse::core::words("lock unlock wait signal broadcast acquire release sleep");
  Words found;
  for (const Json& step : report["trace"]["steps"]) {
    for (const Json& event : step["events"]) {
      if (std::ranges::count(wanted, event["op"].get<std::string>()) > 0)
        found.push_back(Json{event["op"], event["line"]}.dump());
    }
  }
  return found;
}

void require_same_bug(const Json& report, const Json& saved) {
  REQUIRE_MESSAGE(report["replay"]["status"] == "same-bug", report["message"]);
  CHECK(report["verdict"] == saved["verdict"]);
  CHECK(report["location"]["line"] == saved["location"]["line"]);
  const Words expected = synchronisation(saved);
  Words found = synchronisation(report);
  // A cycle may take another lap to close.
  if (saved["trace"]["cycle_start"].is_number()) found.resize(expected.size());
  CHECK(found == expected);
}

}  // namespace

TEST_CASE(
    "a trace of 0.1.0 is judged by the checks of 0.1.0, and again once it has been saved anew") {
  const Sandbox box;
  copy_of("0.1.0", box);
  const std::map<std::string, std::string> verdicts_today{{"draws_and_processors", "assertion"},
                                                          {"endless_readers", "starvation"},
                                                          {"frees_locked_mutex", "misuse"},
                                                          {"local_ends_early", "use-after-free"},
                                                          {"plain_clocks", "ok"},
                                                          {"shared_error", "assertion"}};
  for (const auto& entry : verdicts_today) {
    CAPTURE(entry.first);
    const std::string trace = "migrated/" + entry.first + ".json";
    const Json saved = Json::parse(box.read(trace));
    CHECK(box.report("check", {saved["origin"]["sources"][0]})["verdict"] == entry.second);
    require_same_bug(box.report("replay --output again.json --output page.html", {trace}), saved);
    CHECK_HAS(box.read("page.html"), saved["scenario"].get<std::string>());
    CHECK(Json::parse(box.read("again.json"))["trace"]["edition"] == 1);
    require_same_bug(box.report("replay again.json"), saved);
  }
}

#ifdef __x86_64__
TEST_CASE("a trace of 0.2.0 that ran libgomp does so again, though OpenMP is now modelled") {
  const Sandbox box;
  copy_of("0.2.0", box);
  require_same_bug(box.report("replay migrated/openmp.json"),
                   Json::parse(box.read("migrated/openmp.json")));
}
#endif

TEST_CASE("the threads of an old trace are found under any names") {
  const Sandbox box;
  copy_of("0.1.0", box);
  std::string text = box.read("migrated/shared_error.json");
  for (const char* number : {"1", "2", "3"})
    rouse::core::replace_all(text, "thread " + std::string(number), "task #" + std::string(number));
  box.write("renamed.json", text);
  require_same_bug(box.report("replay renamed.json"), Json::parse(text));
}

TEST_CASE("an old trace tells mended code from code that has gone another way") {
  const Sandbox box;
  copy_of("0.1.0", box);
  const std::string source = box.read("programs/shared_error.cpp");
  const auto replay_with = [&](const std::string& old, const std::string& replacement) {
    std::string edited = source;
    rouse::core::replace_all(edited, old, replacement);
    box.write("programs/shared_error.cpp", edited);
    return box.report("replay migrated/shared_error.json")["replay"]["status"];
  };
  CHECK(replay_with("order != \"cab\"", "order.size() == 3") == "gone");
  CHECK(replay_with("  try {", "  std::this_thread::yield();\n  try {") == "same-bug");
  CHECK(replay_with("  try {", "  if (name == 'c') return;\n  try {") == "does-not-apply");
}

TEST_CASE("a trace replays by its events when it has lost its pauses and its quiet moves") {
  const Sandbox box;
  copy_of("0.2.0", box);
  for (const std::string name :
       {"spurious-wakeup", "system-pipe", "timeout", "endless-starvation"}) {
    CAPTURE(name);
    Json saved = Json::parse(box.read("traces/" + name + ".json"));
    saved["trace"]["setup"] = {{"kind", "run"}, {"pauses", {0}}};
    for (Json& step : saved["trace"]["steps"]) {
      step.erase("then");
      if (step["move"].is_object()) step["move"].erase("pauses");
    }
    box.write("damaged.json", saved.dump());
    require_same_bug(box.report("replay damaged.json"), saved);
  }
}
