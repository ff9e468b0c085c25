// Which loop of a nest a thread goes round.

#include "support/cases.hpp"
#include "support/running.hpp"

TEST_CASE("nested loops are told apart under each compiler and level") {
  for (const std::string compiler : {"gcc", "clang"}) {
    Sandbox box;
    box.environment = {"CC=" + compiler};
    for (const std::string level : {"-O0", "-O1", "-O2"}) {
      CAPTURE(compiler);
      CAPTURE(level);
      check_cases(box, project_file("tests/fixtures/spelled_loops.c"), {"--", level});
    }
  }
}
