// Other compilers, libraries and distributions' defaults, and the check that guards against the
// rest.

#include "explorer/toolchain/build_limits.hpp"
#include "support/cases.hpp"
#include "support/running.hpp"

namespace {

const std::string racing_program = R"(
  #include <pthread.h>
  #include <stdlib.h>
  #include <string.h>
  static char digits[8] = "12";
  static __thread long own;
  static void* parse(void* unused) { own = strtol(digits, 0, 10); return unused; }
  int main(int count, char** words) {
    pthread_t other;
    pthread_create(&other, 0, parse, 0);
    if (count > 1) strncpy(digits, words[1], sizeof digits - count);
    pthread_join(other, 0);
    return own != 0;
  })";

/// Has CC name a script that runs gcc with these flags after all others.
void wrap_gcc(Sandbox& box, const std::string& flags) {
  box.write("wrapper", "#!/bin/sh\nexec gcc \"$@\" " + flags + "\n");
  fs::permissions(box.path() / "wrapper", fs::perms::owner_all);
  box.environment = {"CC=" + (box.path() / "wrapper").string()};
}

void check_race(const Sandbox& box, const std::string& file, const std::string& flags = "") {
  const Json alone = box.check(file + flags);
  CHECK_MESSAGE(alone["verdict"] == "ok", alone["message"]);
  const Json racing = box.check(file + " --arg 3" + flags);
  CHECK_MESSAGE(racing["verdict"] == "data-race", racing["message"]);
}

}  // namespace

TEST_CASE("distributions' defaults hide nothing") {
  for (const char* flags : {"-Wp,-D_FORTIFY_SOURCE=3 -fstack-protector-strong -fcf-protection",
                            "-mtls-dialect=gnu2", "-Dstrtol=__isoc23_strtol -fno-inline"}) {
    CAPTURE(flags);
    Sandbox box;
    wrap_gcc(box, flags);
    box.write("main.c", racing_program);
    check_race(box, "main.c");
  }
}

TEST_CASE("a compiler that hides a bug is refused, and the bug is named") {
  Sandbox box;
  wrap_gcc(box, "-U__ATOMIC_RELAXED -D__ATOMIC_RELAXED=5");
  box.write("main.c", racing_program);
  const Json report = box.report("check main.c");
  CHECK(report["verdict"] == "error");
  CHECK_HAS(report["message"], "fails rouse's self-check: it hides a data race behind a relaxed");
  wrap_gcc(box, "");
  CHECK(box.report("check main.c")["verdict"] == "ok");
  wrap_gcc(box, "-fno-sanitize=thread");
  CHECK_HAS(box.report("check main.c")["message"], "fails rouse's self-check");
}

TEST_CASE("a C++ runtime's destructors do not run, as those of libstdc++ 13 would") {
  const Sandbox box;
  box.write("runtime.c",
            "#include <stdio.h>\nint mark;\n"
            "__attribute__((destructor)) static void flush(void) { fflush(stdout); }");
  box.run({"gcc", "-fPIC", "-shared", "runtime.c", "-Wl,-soname,libstdc++.so.99", "-o",
           "libstdc++.so.99"});
  box.write("main.c", "extern int mark;\nint main(void) { return mark; }");
  CHECK(box.rouse("check main.c -- libstdc++.so.99").status == 0);
}

TEST_CASE("libc++ is modelled like libstdc++") {
  Sandbox box;
  box.environment = {"CXX=clang++-19"};
  const Words flags{"--", "-stdlib=libc++"};
  // It has no atomic shared_ptr, and its binary semaphore is a counting one.
  check_cases(box, project_file("tests/fixtures/standard_cases.cpp"), flags,
              std::regex("atomic-shared-ptr|binary-semaphore-twice"));
#ifdef __x86_64__
  check_cases(box, project_file("tests/fixtures/hidden_cases.cpp"), flags,
              std::regex("^fails|expires|reads|date"));
#endif
  box.write("names.cpp", R"(
    #include <cassert>
    #include <mutex>
    #include <string>
    #include <thread>
    #include <vector>
    struct Box { std::mutex mutex; std::vector<std::string> letters; } box;
    int main() {
      std::jthread sender([] { std::lock_guard guard(box.mutex); box.letters.push_back("hello"); });
      std::lock_guard guard(box.mutex);
      assert(box.letters.empty());
    })");
  const std::string story = box.rouse("check names.cpp", flags).out;
  CHECK_HAS(story, "sender  takes and releases box.mutex");
  CHECK_HAS(story, R"(box.letters = ["hello"] (was []))");
}

TEST_CASE("clang 19 shows the end of an inlined function's local") {
  Sandbox box;
  box.environment = {"CXX=clang++-19"};
  const std::string file = project_file("tests/programs/lambda_outlives_captured_local.bad.cpp");
  CHECK(box.check("", {file})["verdict"] == "use-after-free");
}

TEST_CASE("sources are taken by any spelling of their extension, or by -x") {
  const Sandbox box;
  for (const char* name : {"main.CC", "main.CXX", "main.Cpp"}) {
    box.write(name, "class Only {};" + racing_program);
    check_race(box, name);
  }
  box.write("old.cpp", "int class;" + racing_program);
  check_race(box, "old.cpp", " -- -x c");
  CHECK_HAS(box.report("check old.cpp -- -x ada")["message"], "-x takes c or c++");
}

TEST_CASE("C23 and C++23 compile with no flag") {
  Sandbox box;
  box.environment = {"CC=clang-19"};
  box.write("new.c", "int main(void) { constexpr int one = 1; return one != 1 || nullptr; }");
  box.write("new.cpp",
            "#include <utility>\nenum class E { e };\n"
            "int main() { return std::to_underlying(E::e); }");
  for (const char* arguments : {"new.c", "new.c -- -std=c23", "new.cpp", "new.cpp -- -std=c++23"})
    CHECK_MESSAGE(box.check(arguments)["verdict"] == "ok", arguments);
}

TEST_CASE("a UTF-16 header is read through -isystem") {
  const Sandbox box;
  std::string wide = "\xff\xfe";
  for (const char letter : std::string("#define STATUS 3\r\n")) wide += {letter, '\0'};
  box.write("sdk/status.h", wide);
  box.write("main.c", "#include <status.h>\nint main(void) { return STATUS; }");
  for (const char* flags : {"-isystem sdk", "-isystemsdk"})
    CHECK_HAS(box.check(std::string("main.c -- ") + flags)["message"], "exit status 3");
}

TEST_CASE(
    "set-up names what is missing where it cannot install it, and uses dnf where that is all") {
  const Sandbox box;
  const auto set_up = [&] {
    return box.finish(box.start(
        {"bash", "-c",
         "source \"$0\"; PATH=$PWD/bin; install_missing bash:printf libnone-dev:none.h:none-devel",
         project_file("scripts/setup.sh")}));
  };
  const Ran bare = set_up();
  CHECK(bare.status == 2);
  CHECK(bare.err.starts_with("rouse: none.h is missing (libnone-dev)\n"));
  box.write("bin/dnf", "#!/bin/sh\necho \"dnf $*\"\n");
  box.write("bin/sudo", "#!/bin/sh\n\"$@\"\n");
  for (const char* name : {"bin/dnf", "bin/sudo"})
    fs::permissions(box.path() / name, fs::perms::owner_all);
  CHECK_HAS(set_up().err, "dnf install -y -q none-devel\n");
}

TEST_CASE("the README's program has the story that it shows") {
  const Sandbox box;
  const std::string story = box.rouse("check", {project_file("examples/mailbox.cpp")}).out;
  const std::string readme = box.read(project_file("README.md"));
  CHECK_HAS(readme, story.substr(0, story.find('\n')));
  for (const char* part : {"signals arrived and wakes ann  mailbox.cpp:13", "  8  ann   "})
    CHECK((has(story, part) && has(readme, part)));
}

namespace {

/// Has CC name a script that leaves a stubborn child and runs `trouble` in place of gcc, if one of
/// its arguments matches the pattern.
void wrap_gcc_with_trouble(Sandbox& box, const std::string& pattern, const std::string& trouble) {
  wrap_gcc(box, "");
  box.write("wrapper", "#!/bin/sh\ncase \"$*\" in " + pattern +
                           ")\n  (trap '' TERM; exec sleep 100) &\n  echo $! > child\n  " +
                           trouble + "\nesac\nexec gcc \"$@\"\n");
  box.write("main.c", "int main(void) {}\n");
}

void check_nothing_is_left(const Sandbox& box) {
  // A child that has been killed may be left as a zombie, which has no command line.
  const std::string child = std::to_string(std::stoi(box.read("child")));
  box.run({"timeout", "20", "sh", "-c",
           "while grep -qs sleep /proc/" + child + "/cmdline; do sleep 0.01; done"});
  for (const fs::directory_entry& entry : fs::directory_iterator(box.path() / ".cache/rouse"))
    CHECK_FALSE(entry.is_directory());
}

}  // namespace

TEST_CASE("the time limit ends a self-check that hangs, and the compiler is not blamed") {
  Sandbox box;
  wrap_gcc_with_trouble(box, "*self_check.c*", "wait");
  const Json report = box.report("check main.c --time-limit 0.1");
  CHECK(report["verdict"] == "incomplete");
  CHECK(report["message"] ==
        "reached the time limit of 100 ms while testing the compiler with rouse's self-check");
  check_nothing_is_left(box);
}

TEST_CASE("the memory limit ends the compiler and the linker") {
  for (const auto& [pattern, phase] :
       {std::pair{"*main.c*", "compiling main.c"}, {"*-shared*", "linking"}}) {
    Sandbox box;
    wrap_gcc_with_trouble(box, pattern, "dd if=/dev/zero bs=600M count=1 | sleep 100");
    const Json report = box.report("check main.c --memory-limit 512M");
    CHECK(report["verdict"] == "incomplete");
    CHECK(report["message"] == std::string("reached the memory limit of 512 MiB while ") + phase);
    check_nothing_is_left(box);
  }
}

TEST_CASE("a build's time is taken from the search, unless the limit is short") {
  const auto charged = [](double building, double limit) {
    return rouse::toolchain::BuildLimits::seconds_charged(building,
                                                          {.seconds = limit, .effort = {}});
  };
  CHECK(charged(8, 30) == 8);
  CHECK(charged(3, 1) == 0);
  CHECK(charged(4.5, 1) == 0.5);
  CHECK(charged(8, 0) == 0);
}
