// Another project, which gets rouse in each of three ways.

#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

void find_and_fix_the_bug(const Sandbox& box, const Words& options) {
  fs::copy(project_file("examples/cmake_project"), box.path() / "my project",
           fs::copy_options::recursive);
  Words configure{"cmake", "-G", "Ninja", "-S", "my project", "-B", "my build"};
  configure.insert(configure.end(), options.begin(), options.end());
  box.run(configure);
  box.run({"cmake", "--build", "my build", "--parallel", "2"});
  const Words ctest{"ctest", "--test-dir", "my build", "--output-on-failure"};
  const Ran failing = box.finish(box.start(ctest));
  CHECK_HAS(failing.out, "2 tests failed out of 2");
  CHECK_HAS(failing.out, "main fails assert(mine != theirs)");
  CHECK_HAS(failing.out, "a ticket was handed out twice");
  CHECK_HAS(failing.out, "tickets.cpp:5");

  box.write("my project/src/tickets.cpp",
            "#include \"tickets.hpp\"\nint Tickets::take() { return next_.fetch_add(1); }\n");
  box.run({"cmake", "--build", "my build"});
  CHECK_HAS(box.run(ctest), "0 tests failed out of 2");
}

void find_a_bug_through_a_library(const Sandbox& box, const std::string& rouse) {
  const std::string program = project_file("tests/libraries/sqlite_stock.c");
  CHECK_HAS(box.run({rouse, "check", program, "--", "-lsqlite3"}), "ok: ");
  CHECK(
      box.finish(box.start({rouse, "check", program, "--arg", "bug", "--", "-lsqlite3"})).status ==
      1);
}

}  // namespace

TEST_CASE("an installed prefix works after it is moved") {
  const Sandbox box;
  box.run({"cmake", "--install", ROUSE_BINARY_DIR, "--prefix", "first place"});
  const fs::path prefix = box.path() / "moved here";
  fs::rename(box.path() / "first place", prefix);
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(prefix)) {
    CHECK(fs::canonical(entry).string().starts_with(prefix.string()));
  }
  CHECK_HAS(box.run({prefix / "bin/rouse", "show", "lost-wakeup"}), "class BlockingQueue");
  box.write("handoff.cpp", box.read(project_file("tests/fixtures/handoff.cpp")));
  CHECK_HAS(box.run({prefix / "bin/rouse", "check", "handoff.cpp", "--semantics", "hoare"}),
            "ok: ");
  box.write("main.c", "int word;\nint main(void) { return __sync_fetch_and_add(&word, 1); }\n");
  box.run({"env", "XDG_STATE_HOME=" + box.path().string(), prefix / "bin/rouse", "build", "--",
           "sh", "-c", "cc main.c && ./a.out"});
  CHECK_HAS(box.run({prefix / "bin/rouse", "check", "./a.out"}), "ok: ");
  find_and_fix_the_bug(box,
                       {"-DCMAKE_PREFIX_PATH=" + prefix.string(), "-DCMAKE_BUILD_TYPE=Release"});
}

TEST_CASE("the manual takes a GoogleTest project to a failing job") {
  Sandbox box;
  box.run({"cmake", "--install", ROUSE_BINARY_DIR, "--prefix", "prefix"});
  box.environment = {"PATH=" + (box.path() / "prefix/bin:").string() + std::getenv("PATH")};
  fs::copy(project_file("examples/gtest_project"), box.path(), fs::copy_options::recursive);
  const std::string manual = box.read(project_file("docs/integration.md"));
  const std::size_t begin = manual.find('\n', manual.find("```sh"));
  const Words job{"bash", "-ec", manual.substr(begin, manual.find("```", begin) - begin)};
  const Ran failing = box.finish(box.start(job));
  CHECK(failing.status != 0);
  CHECK_HAS(failing.out, "the test Seats.AreNeverOverbooked fails at seats_test.cpp:18");
  CHECK_HAS(box.read("rouse.xml"), R"(tests="1" failures="1")");

  const std::string lists = box.read("CMakeLists.txt");
  box.write(
      "CMakeLists.txt",
      lists + "find_package(rouse REQUIRED)\nrouse_add_test(seats_check TARGET seats_test)\n");
  box.run({"cmake", "-S", ".", "-B", "plain",
           "-DCMAKE_PREFIX_PATH=" + (box.path() / "prefix").string()});
  box.run({"cmake", "--build", "plain", "--target", "seats_check"});
  CHECK_HAS(box.finish(box.start({"ctest", "--test-dir", "plain", "-R", "seats_check",
                                  "--output-on-failure"}))
                .out,
            "the test Seats.AreNeverOverbooked fails at seats_test.cpp:18");
  box.write("CMakeLists.txt", lists);

  std::string source = box.read("src/seats.cpp");
  rouse::core::replace_all(source, "  --free_;", "  if (free_ == 0) return false;\n  --free_;");
  box.write("src/seats.cpp", source);
  CHECK_HAS(box.run(job), "1 passed, 0 failed");
}

TEST_CASE("the Debian package holds all that is needed") {
  const Sandbox box;
  box.run({"cpack", "--config", fs::path(ROUSE_BINARY_DIR) / "CPackConfig.cmake", "-B", "out", "-D",
           "CPACK_DEBIAN_FILE_NAME=rouse.deb"});
  box.run({"dpkg-deb", "--extract", "out/rouse.deb", "root"});
  CHECK(fs::exists(box.path() / "root/usr/share/man/man1/rouse.1"));
  find_a_bug_through_a_library(box, "root/usr/bin/rouse");
  find_and_fix_the_bug(box, {"-DCMAKE_PREFIX_PATH=" + (box.path() / "root/usr").string(),
                             "-DCMAKE_CXX_COMPILER=clang++"});
}

// The engine is built anew here, so this also covers the other compiler, Debug and UBSan.
TEST_CASE("FetchContent builds it from a git URL") {
  const Sandbox box;
  fs::create_directory(box.path() / "origin");
  for (const char* name :
       {"CMakeLists.txt", "cmake", "core", "explorer", "primitives", "reports", "scenarios"}) {
    fs::copy(project_file(name), box.path() / "origin" / name, fs::copy_options::recursive);
  }
  box.run({"git", "-C", "origin", "init", "--quiet", "--initial-branch=main"});
  box.run({"git", "-C", "origin", "add", "."});
  box.run({"git", "-C", "origin", "-c", "user.name=test", "-c", "user.email=test@example.invalid",
           "commit", "--quiet", "-m", "All"});
  find_and_fix_the_bug(box, {"-DROUSE_GIT=file://" + (box.path() / "origin").string(),
                             "-DCMAKE_CXX_COMPILER=clang++", "-DCMAKE_C_COMPILER=clang",
                             "-DCMAKE_BUILD_TYPE=Debug", "-DROUSE_UBSAN=ON", "-DROUSE_WERROR=ON"});
  CHECK_HAS(box.run({"my build/_deps/rouse-build/bin/rouse", "suite", "lost-wakeup",
                     "writer-starvation", "barrier-turn-reuse", "expire-map"}),
            " 0 failed");
  find_a_bug_through_a_library(box, "my build/_deps/rouse-build/bin/rouse");
}

TEST_CASE("the man page and the manual name every command and option, and completion offers them") {
  const Sandbox box;
  std::string page = box.read(project_file("packaging/rouse.1"));
  rouse::core::replace_all(page, "\\-", "-");
  const std::string manual = box.read(project_file("docs/commands.md"));
  const auto complete = [&](const Words& typed) {
    Words command{
        "bash",
        "-c",
        R"(source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _rouse "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}")",
        "bash",
        project_file("packaging/completion.bash"),
        ROUSE_PROGRAM};
    command.insert(command.end(), typed.begin(), typed.end());
    return rouse::core::words(box.run(command));
  };
  CHECK(complete({"check", "lost-"}) == Words{"lost-wakeup", "lost-wakeup-broadcast"});
  CHECK(complete({"check", "--semantics", "h"}) == Words{"hoare"});
  CHECK(complete({"check", "--sem"}) == Words{"--semantics"});
  CHECK(complete({"build", "--", "cm"}) == Words{"cmake"});
  const Words commands = complete({""});
  CHECK(commands.size() == 14);
  for (const std::string& command : commands) {
    CHECK_HAS(page, ".B " + command);
    for (const std::string& option : complete({command, "--"})) {
      CHECK_MESSAGE((option == "--help" || (has(page, option) && has(manual, option))), option);
    }
  }
}
