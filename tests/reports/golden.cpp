// Whole text reports, pinned. To accept a change, run the tests with ROUSE_ACCEPT=1.

#include <cstdlib>
#include <regex>

#include "support/running.hpp"

TEST_CASE("the text reports match their golden files") {
  Sandbox box;
  box.input = "consumer 1\nconsumer 2\nhint\n";
  for (const auto& [name, command] :
       {std::pair{"lost-wakeup", "check lost-wakeup"},
        {"writer-starvation", "check writer-starvation"},
        {"barrier-turn-reuse", "check barrier-turn-reuse"},
        {"hoare-handoff", "check barrier-turn-reuse --semantics hoare"},
        {"lock-order", "check gui-lock-order"},
        {"history", "check oz-queue-unlocked"},
        {"ok", "check blocking-queue"},
        {"matrix", "matrix if-not-while"},
        {"advise", "advise rw-two-conditions --set rounds=1"},
        {"play", "play lost-wakeup"}}) {
    // Counts depend on the compiler, and lines on the catalogue's layout.
    std::string text =
        std::regex_replace(box.rouse(command).out, std::regex("(searched|audited) .*\n"), "");
    text = std::regex_replace(text, std::regex("pp:[0-9]+ *"), "pp:N ");
    const std::string file = project_file(std::string("tests/reports/golden/") + name + ".txt");
    if (std::getenv("ROUSE_ACCEPT") != nullptr) box.write(file, text);
    CHECK_MESSAGE(text == box.read(file), file);
  }
}
