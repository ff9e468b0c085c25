// Programs on Debian's libraries. Each is right, and has its bug if it is given an argument.

#include "core/base/text.hpp"
#include "support/cases.hpp"

namespace {

void check_folder(const std::string& folder) {
  const Sandbox box;
  int count = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(project_file(folder))) {
    if (entry.is_directory()) continue;
    const std::string source = box.read(entry.path());
    Words arguments = rouse::core::words("-- " + labelled(source, "flags"));
    arguments.insert(arguments.begin(), entry.path());
    const Json right = box.check("", arguments);
    CHECK_MESSAGE(right["verdict"] == "ok", entry.path().filename(), ": ", right["message"]);
    const Json wrong = box.check("--arg bug", arguments);
    CHECK_MESSAGE(wrong["verdict"] == labelled(source, "bug"), entry.path().filename(), ": ",
                  wrong["message"]);
    ++count;
  }
  CHECK(count > 5);
}

}  // namespace

TEST_CASE("libraries run under control") { check_folder("tests/libraries"); }

TEST_CASE("long: larger libraries do too" * doctest::skip()) {
  check_folder("tests/libraries/slow");
}
