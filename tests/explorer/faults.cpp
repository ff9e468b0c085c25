#include <sstream>

#include "support/running.hpp"

TEST_CASE("every planted fault still fits the source in one place") {
  const Sandbox box;
  int count = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(project_file("tests/faults"))) {
    if (entry.path().extension() != ".fault") continue;
    std::istringstream lines(box.read(entry));
    std::string file;
    std::string old;
    std::getline(std::getline(lines, file), old);
    const std::string source = box.read(project_file(file));
    CHECK_MESSAGE((has(source, old) && source.find(old) == source.rfind(old)),
                  entry.path().filename());
    ++count;
  }
  CHECK(count >= 15);
}
