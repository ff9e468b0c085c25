// play, advise, replay --gdb, and the tutorial.

#include <regex>
#include <sstream>

#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

/// Plays each move that the hint names, until the run is over.
Ran follow_hints(Sandbox& box, const std::string& target) {
  box.input = "hint\n";
  for (int moves = 0;; ++moves) {
    REQUIRE(moves < 40);
    Ran ran = box.rouse("play " + target);
    if (has(ran.out, "The run is over")) return ran;
    const std::size_t hint = ran.out.rfind("Hint: ");
    REQUIRE_MESSAGE(hint != std::string::npos, ran.out);
    box.input += std::to_string(std::stoi(ran.out.substr(hint + 6))) + "\nhint\n";
  }
}

}  // namespace

TEST_CASE("hints lead to the bug, and the saved run replays") {
  for (const auto& [target, verdict] : {std::pair{"lost-wakeup", "deadlock"},
                                        {"writer-starvation", "starvation"},
                                        {"expire-map", "assertion"}}) {
    Sandbox box;
    CHECK(follow_hints(box, target).status == 1);
    box.input += "save mine.json\n";
    const Ran saving = box.rouse("play", {target});
    CHECK_HAS(saving.out, "Saved mine.json");
    CHECK(box.report("replay mine.json")["verdict"] == verdict);
  }
}

TEST_CASE("a hint counts the moves that are left, as the story does") {
  Sandbox box;
  const std::string game = follow_hints(box, "lost-wakeup").out;
  CHECK(game.find("in 5 moves") == game.find(", in ") + 2);
  CHECK(std::count(box.input.begin(), box.input.end(), '\n') == 2 * 5 + 1);
  CHECK_HAS(game, "in 1 move.");
}

TEST_CASE("a player can undo, can miss the bug, and is told of a bad move") {
  Sandbox box;
  box.input = "undo\r\nproducer 1\r\nhint\r\nundo\r\nhint\r\nsave early.json\r\n";
  const Ran ran = box.rouse("play lost-wakeup");
  CHECK(ran.status == 0);
  CHECK_HAS(ran.out, "nothing to undo");
  CHECK(ran.out.find("No bug can be reached") < ran.out.find("That way lies deadlock"));
  CHECK(Json::parse(box.read("early.json"))["verdict"] == "no-bug-found");
  box.input = "9\n";
  CHECK_HAS(box.rouse("play lost-wakeup").err, "'9' is no open move (1 to 4)");
}

TEST_CASE("a game that is too large for a page is refused with its size") {
  const Sandbox box;
  const Ran ran = box.rouse(
      "play blocking-queue --set producers=3 --set consumers=3 --set items=2 --output game.html");
  CHECK(ran.status == 2);
  CHECK(std::regex_search(ran.err, std::regex("would have [0-9,]+ states")));
  CHECK_FALSE(fs::exists(box.path() / "game.html"));
}

TEST_CASE("advise tells the broadcasts that may be signals from the one that may not") {
  const Sandbox box;
  const Json sites = box.report("advise rw-two-conditions --set rounds=1")["sites"];
  REQUIRE(sites.size() == 3);
  for (const Json& site : sites) {
    const bool is_spare = has(site["location"]["source"], "no_readers_writers");
    CHECK(site["holds"] == is_spare);
    CHECK(site["recommended"] == is_spare);
    CHECK(box.check("rw-two-conditions --set rounds=1 " +
                    site["option"].get<std::string>())["verdict"] ==
          (is_spare ? "ok" : "deadlock"));
  }
  CHECK(box.rouse("advise lost-wakeup").status == 1);
  CHECK_HAS(box.report("check event --as-signal events.cpp:1")["message"],
            "no run signals or broadcasts at events.cpp:1");
}

TEST_CASE("advise does not recommend dropping two signals that each cover for the other") {
  const Json sites = Sandbox().report("advise", {project_file("tests/fixtures/gate.c")})["sites"];
  REQUIRE(sites.size() == 2);
  CHECK((sites[0]["holds"] == true && sites[1]["holds"] == true));
  CHECK(sites[0]["recommended"] == true);
  CHECK(sites[1]["recommended"] == false);
  CHECK(sites[1]["clash"]["verdict"] == "deadlock");
}

TEST_CASE("gdb stops at the chosen step, in the user's code") {
  Sandbox box;
  box.write("my gate.c", box.read(project_file("tests/fixtures/gate.c")));
  const Json steps = box.check("--arg forget", {"my gate.c"})["trace"]["steps"];
  REQUIRE(steps[0]["thread"] == "visit 1");
  box.input = "print is_open\nbacktrace 1\n";
  const std::string first = box.rouse("replay .trace.json --gdb --step 1").out;
  CHECK_HAS(first, "$1 = 0");
  CHECK(std::regex_search(first, std::regex("#0 +visit \\([^)]*\\)\\s+at my gate.c:1[01]")));
  CHECK(std::regex_search(box.rouse("replay .trace.json --gdb").out, std::regex("#0 +main ")));
  CHECK_HAS(box.rouse("replay .trace.json --gdb --step 9").err, "there is no step 9");
}

TEST_CASE("the tutorial's commands print what it says") {
  const Sandbox box;
  std::istringstream lines(box.read(project_file("docs/tutorial.md")));
  std::string block;
  std::string file;
  std::string output;
  int commands = 0;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("```")) {
      block = line.substr(3);
      file.clear();
    } else if (block == "cpp" && file.empty()) {
      box.write(file = line.substr(3), line + "\n");
    } else if (block == "cpp") {
      box.write(file, box.read(file) + line + "\n");
    } else if (block == "console" && line.starts_with("$ rouse ")) {
      output = box.rouse(line.substr(8)).out;
      ++commands;
    } else if (block == "console" && line != "...") {
      CHECK_HAS(output, line);
    }
  }
  CHECK(commands >= 10);
}
