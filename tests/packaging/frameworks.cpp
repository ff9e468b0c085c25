#include "support/running.hpp"

TEST_CASE("each test framework prints the trace of a bug, and is not disturbed") {
  const Sandbox box;
  for (const Words& framework : {Words{"doctest", "--test-case="},
                                 Words{"gtest", "--gtest_filter=Rouse."}, Words{"catch2", ""}}) {
    CAPTURE(framework[0]);
    const std::string program = ROUSE_BINARY_DIR "/tests/rouse_under_" + framework[0];
    const Ran failing = box.finish(box.start({program, framework[1] + "finds"}));
    CHECK(failing.status == 1);
    CHECK_HAS(failing.out, "an update was lost");
    CHECK_HAS(failing.out, "writes count");
    const Ran passing = box.finish(box.start({program, framework[1] + "proves"}));
    CHECK_MESSAGE(passing.status == 0, passing.out);
  }
}
