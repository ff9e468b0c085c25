// A program is checked with all its flags, and never from a stale cache. Each program here returns
// the number that its flags and headers give it.

#include "support/running.hpp"

namespace {

/// With the endless loop in a source, rouse compiles edited copies of all files.
const Words with_and_without_copies{
    "", "#include <stdio.h>\nvoid tick(void) { for (int n = 0;;) printf(\"%d\", ++n); }\n"};

void check_returns(const Sandbox& box, const std::string& arguments, int status) {
  CAPTURE(arguments);
  CHECK_HAS(box.report("check " + arguments)["message"], "exit status " + std::to_string(status));
}

void write_commands(const Sandbox& box,
                    const std::vector<std::pair<std::string, std::string>>& commands) {
  Json entries;
  for (const auto& [file, command] : commands)
    entries.push_back({{"directory", box.path()}, {"file", file}, {"command", command}});
  box.write("compile_commands.json", entries.dump());
}

}  // namespace

TEST_CASE("compile_commands.json keeps every flag that rouse need not replace") {
  Sandbox box;
  box.environment = {"CC=gcc"};
  box.write("main.c", "int main(void) { return STATUS; }\n");
  box.write("outer.rsp", "-Wall\n@inner.rsp\n");
  box.write("inner.rsp", "'-DSTATUS=(1 + 2)'");
  box.write("status.h", "#define STATUS 3\n");
  const auto use = [&](const std::string& flags) {
    write_commands(box, {{"main.c", "ccache clang " + flags + " -MD -MF x.d -o x.o -c main.c"}});
  };
  for (const char* flags :
       {"@outer.rsp", "-Wp,-DSTATUS=3", "--include=status.h",
        "-Xpreprocessor -DSTATUS=3 -O3 -flto -fsanitize=address -Weverything"}) {
    use(flags);
    check_returns(box, "compile_commands.json", 3);
  }
  CHECK_FALSE(fs::exists(box.path() / "x.d"));

  use("-Xclang -include-pch -Xclang gone.pch -Xclang -include -Xclang status.h");
  const std::string refusal = box.report("check compile_commands.json")["message"];
  CHECK_HAS(refusal, "-Xclang");
  CHECK_HAS(refusal, "The project's flags are for clang");
  box.environment = {"CC=clang"};
  check_returns(box, "compile_commands.json", 3);

  box.write("inner.rsp", "@outer.rsp");
  use("@outer.rsp");
  CHECK_HAS(box.report("check compile_commands.json")["message"], "outer.rsp names itself");
}

TEST_CASE("each entry is compiled in its own language, or refused") {
  const Sandbox box;
  box.write("main.c", "extern \"C\" const char status;\nint main() { return status; }\n");
  box.write("status.S",
            ".section .rodata\n.globl status\nstatus: .incbin \"byte\"\n"
            ".section .note.GNU-stack, \"\", @progbits\n");
  write_commands(box, {{"main.c", "g++ -c main.c"}, {"status.S", "cc -c status.S"}});
  for (const char status : {'\3', '\4'}) {
    box.write("byte", {status});
    check_returns(box, "compile_commands.json", status);
  }
  check_returns(box, "main.c status.S -- -x c++", 4);
  write_commands(box, {{"sum.f90", "gfortran -c sum.f90"}});
  CHECK_HAS(box.report("check compile_commands.json")["message"], "is not C, C++ or assembly");
}

TEST_CASE("the cache notices an edited response file") {
  const Sandbox box;
  box.write("main.c", "int main(void) { return STATUS; }\n");
  for (const char* flag : {"@flags", "-Wp,@flags"}) {
    for (const int status : {3, 4}) {
      box.write("flags", "-DSTATUS=" + std::to_string(status));
      check_returns(box, std::string("main.c -- ") + flag, status);
    }
  }
}

TEST_CASE("the cache notices a new header that hides another, or that the source asks about") {
  for (const std::string& extra : with_and_without_copies) {
    const Sandbox box;
    box.write(
        "src/main.c",
        extra +
            "#include \"own/status.h\"\n#if __has_include(<extra.h>)\n#define EXTRA 10\n#else\n"
            "#define EXTRA 0\n#endif\nint main(void) { return STATUS + EXTRA; }\n");
    box.write("second/own/other.h", "");
    const std::string arguments = "src/main.c -- -Ifirst -Isecond -Ithird";
    int status = 2;
    for (const std::string folder : {"third", "second", "first", "src"}) {
      box.write(folder + "/own/status.h", "#define STATUS " + std::to_string(++status) + "\n");
      check_returns(box, arguments, status);
    }
    box.write("third/extra.h", "");
    check_returns(box, arguments, status + 10);
  }
}

TEST_CASE("the cache notices a new library that hides another") {
  const Sandbox box;
  box.write("main.c", "extern int status;\nint main(void) { return status; }\n");
  int status = 2;
  for (const std::string folder : {"second", "first"}) {
    box.write(folder + "/status.c", "int status = " + std::to_string(++status) + ";\n");
    box.run({"cc", "-shared", "-fPIC", folder + "/status.c", "-o", folder + "/libstatus.so"});
    check_returns(box, "main.c -- -Lfirst -Lsecond -lstatus", status);
  }
}

TEST_CASE("an edit recompiles only the sources that it concerns") {
  for (const std::string& extra : with_and_without_copies) {
    Sandbox box;
    // The unoptimised build is left out, since it starts early only if a processor is idle.
    box.write("logging-cc",
              "#!/bin/sh\ncase \" $* \" in *' -O0 '*) exec cc \"$@\";; esac\n"
              "for word; do case $word in *main.c|*part.c|*rest.c) basename $word >>log;; "
              "esac; done\nexec cc \"$@\"\n");
    fs::permissions(box.path() / "logging-cc", fs::perms::owner_all);
    box.environment = {"CC=./logging-cc"};
    box.write("main.c", "int part(void);\nint main(void) { return part(); }\n");
    box.write("part.c", "#include \"part.h\"\nint part(void) { return STATUS; }\n");
    box.write("rest.c", "int rest;\n" + extra);
    for (const int status : {3, 4}) {
      box.write("log", "");
      box.write("part.h", "#define STATUS " + std::to_string(status) + "\n");
      check_returns(box, "main.c part.c rest.c", status);
    }
    CHECK(box.read("log") == "part.c\n");
  }
}
