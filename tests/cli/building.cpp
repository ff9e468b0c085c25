// rouse build, with each kind of build system.

#include <csignal>

#include "support/running.hpp"

namespace {

class ProjectBox : public Sandbox {
 public:
  ProjectBox() {
    fs::copy(project_file("tests/fixtures/own_build"), path());
    fs::rename(path() / "plain.mk", path() / "Makefile");
    environment = {"XDG_STATE_HOME=" + (path() / ".state").string(), "CC=", "CXX="};
  }

  /// Requires the command to succeed, and returns what went to stderr.
  std::string build(const std::string& command,  // NOLINT(modernize-use-nodiscard)
                    const Words& more = {}) const {
    const Ran ran = rouse("build -- " + command, more);
    REQUIRE_MESSAGE(ran.status == 0, ran.out, ran.err);
    return ran.err;
  }

  void check_in_full(const std::string& program) const {
    CHECK(run({program}) == "total 2\n");
    const Json right = report("check " + program);
    CHECK_MESSAGE(right["verdict"] == "ok", right["message"]);
    CHECK(right["not_covered"].empty());
    const Json wrong = check(program + " --arg plainly");
    CHECK(wrong["verdict"] == "data-race");
    CHECK_HAS(wrong["message"], "counts.plain (counter.c:11)");
  }
};

}  // namespace

TEST_CASE("a Makefile's libraries, assembly and generator build, and are checked in full") {
  const ProjectBox box;
  CHECK(box.build("make -s") ==
        "rouse: compiled 4 sources, and linked 2 programs and 1 shared library. Next: rouse test "
        "./program\n");
  box.check_in_full("./program");
  CHECK(box.build("make -s").empty());
  CHECK_FALSE(has(box.rouse("check ./program --arg plainly").out, "rouse fix"));

  // The Makefile defines NDEBUG.
  box.write("generated.c", "const int threads = 3;\n");
  box.build("make -s");
  CHECK(box.report("check ./program")["verdict"] == "assertion");
}

TEST_CASE("a folder that CMake or Meson has configured is built without rouse build") {
  for (const char* command : {"cmake -G Ninja -B out", "meson setup out"}) {
    CAPTURE(command);
    const ProjectBox box;
    CHECK(box.build(command).empty());
    box.run({"ninja", "-C", "out"});
    box.check_in_full("out/program");
  }
}

TEST_CASE("Autotools' probes get their answers, and libtool's script stands for its program") {
  const ProjectBox box;
  box.run({"autoconf"});
  CHECK(box.build("./configure --quiet").empty());
  box.run({"make"});
  box.check_in_full("./program");
}

TEST_CASE("a compiler is wrapped by any of its names") {
  ProjectBox box;
  box.write("race.c",
            "#include <pthread.h>\n#include \"counter.h\"\nint main(void) { pthread_t t; "
            "pthread_create(&t, 0, count_plainly, 0); count_plainly(0); return one(); }\n");
  box.write("race.mk", "race:\n\t$(CC) race.c counter.c one.S -o race\n");
  const auto check_built_by = [&](const std::string& command) {
    CAPTURE(command);
    fs::remove(box.path() / "race");
    box.build(command);
    CHECK_HAS(box.report("check ./race")["message"], "counts.plain (counter.c:11)");
  };
  box.write("triplet.sh", "\"$(gcc -dumpmachine)-gcc\" race.c counter.c one.S -o race\n");
  check_built_by("sh triplet.sh");
  check_built_by("make -f race.mk CC=/usr/bin/gcc");
  box.environment.emplace_back("CC=env clang-19 -Wall");
  check_built_by("make -f race.mk");
}

TEST_CASE("atomics, waits, engines and thread-locals work with and without rouse") {
  const ProjectBox box;
  box.build("c++ -std=c++20 native.cpp -o native");
  CHECK(box.run({"./native"}) == "1791095845\n");
  CHECK(box.report("check ./native")["verdict"] == "ok");

  box.write("cleanup.c", R"(
    #include <pthread.h>
    #include <stdio.h>
    #include <unistd.h>
    static void say(void* word) { puts(word); }
    static void* wait_for_ever(void* unused) {
      pthread_cleanup_push(say, "cancelled");
      pause();
      pthread_cleanup_pop(0);
      return unused;
    }
    int main(void) {
      static int word = 1, seen = 2;
      if (__atomic_compare_exchange_n(&word, &seen, 3, 1, 5, 5) || seen != 1) return 1;
      pthread_t other;
      pthread_create(&other, 0, wait_for_ever, 0);
      pthread_cancel(other);
      return pthread_join(other, 0);
    })");
  box.build("clang cleanup.c -o cleanup");
  CHECK(box.run({"./cleanup"}) == "cancelled\n");
}

TEST_CASE("an endless loop in the project's shared library is known as one") {
  const ProjectBox box;
  box.write("serve.c", R"(
    #include <pthread.h>
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    int turn;
    void* serve(void* unused) {
      for (;;) {
        pthread_mutex_lock(&mutex);
        turn = !turn;
        pthread_mutex_unlock(&mutex);
      }
    })");
  box.write("host.c",
            "#include <pthread.h>\nvoid* serve(void*);\n"
            "int main(void) { pthread_t t; pthread_create(&t, 0, serve, 0); serve(0); }\n");
  box.build("sh -c", {"cc -shared serve.c -o libserve.so && cc host.c ./libserve.so -o host"});
  CHECK(box.report("check ./host")["verdict"] == "ok");
}

TEST_CASE("a program may use the thread-locals of its shared library") {
  const ProjectBox box;
  box.write("slots.c", "_Thread_local _Alignas(128) char slots[20000] = {1};\n");
  box.write("user.c", R"(
    #include <pthread.h>
    extern _Thread_local char slots[];
    static void* take(void* unused) { return slots[0]++ == 1 ? unused : slots; }
    int main(void) {
      pthread_t other;
      void* failure;
      pthread_create(&other, 0, take, 0);
      if (take(0)) return 1;
      pthread_join(other, &failure);
      return failure != 0;
    })");
  box.build("sh -c", {"cc -shared slots.c -o libs.so && cc user.c ./libs.so -o user"});
  CHECK(box.report("check ./user")["verdict"] == "ok");
}

TEST_CASE("a header that is forced in or precompiled hides no spurious failure") {
  const ProjectBox box;
  box.write("take.h",
            "static inline int take(int* word) { int seen = 0; "
            "return __atomic_compare_exchange_n(word, &seen, 1, 1, 5, 5); }\n");
  box.write("taker.c", "int word;\nint main(void) { return !take(&word); }\n");
  // There is no only.h, so the precompiled header must be used.
  for (const char* script : {"clang -include take.h taker.c",
                             "mkdir pch && gcc take.h -o pch/only.h.gch && "
                             "gcc -Ipch -include only.h taker.c"}) {
    box.build("sh -c", {script});
    CHECK_HAS(box.report("check ./a.out")["message"], "exit status 1");
  }
}

TEST_CASE("options that rouse cannot use are left out by name") {
  const ProjectBox box;
  box.write("flags.rsp", "-fsanitize=address -flto -static -Wl,-z,now,-s --coverage");
  const std::string told =
      box.build("make -s", {"CFLAGS=@flags.rsp -g0 -fno-plt -fvisibility=default", "LDFLAGS=-s"});
  for (const char* options :
       {"-fsanitize=address", "-flto", "-static", "-Wl,-z,now,-s and -s", "--coverage"})
    CHECK_HAS(told, std::string("rouse: left out ") + options + ", since ");
  box.check_in_full("./program");

  CHECK_HAS(box.build("sh -c", {"rm program && make -s && strip program"}),
            "warning: the build strips program");
  CHECK_HAS(box.report("check ./program")["message"], "was stripped after rouse build linked it");
}

TEST_CASE("a source builds if the plain compiler accepts it, and only then") {
  const ProjectBox box;
  box.write("warns.c", "#ifndef NDEBUG\n#warning assertions are on\n#endif\nint x;\n");
  CHECK(box.build("cc -Werror -DNDEBUG -c warns.c") == "rouse: compiled 1 source\n");
  const Ran refused = box.rouse("build -- cc -Werror -c warns.c");
  CHECK(refused.status == 1);
  CHECK_HAS(refused.err, "assertions are on");

  box.write("stale.c", "#include <assert.h>\nvoid f(void) { assert(gone); }\n");
  CHECK_HAS(box.rouse("build -- cc -DNDEBUG -c stale.c").err, "compiles without rouse's flags");

  box.write("script.in", "SECTIONS NAME\n");
  CHECK(box.rouse("build -- cc -E -P -x c -DNAME=text script.in").out == "SECTIONS text\n");
}

TEST_CASE("what an earlier build without rouse has left gets a hint") {
  const ProjectBox box;
  box.run({"make"});
  CHECK_HAS(box.build("make -s"), "warning: nothing was compiled");
  fs::remove(box.path() / "main.o");
  CHECK_HAS(box.build("make -s"), "compiled without rouse, in libcounter.so and 1 more file");

  box.run({"cmake", "-G", "Ninja", "-B", "out"});
  CHECK_HAS(box.build("cmake -B out"), "CMake has configured out with the plain compiler");
}

TEST_CASE("so does a compiler that a Makefile names by its path") {
  const ProjectBox box;
  box.write("Makefile", "CC = /usr/bin/gcc\ngenerate:\n");
  CHECK_HAS(box.build("make -s"), "the build made generate without rouse's wrappers");
}

TEST_CASE("the command's exit status is passed on") {
  const ProjectBox box;
  const Ran failed = box.rouse("build -- sh -c", {"exit 7"});
  CHECK(failed.status == 7);
  CHECK(failed.err == "rouse: sh failed with exit status 7\n");
  CHECK(box.rouse("build -- sh -c", {"kill $PPID; exec sleep 100"}).status == 128 + SIGTERM);
  for (const auto& [arguments, cause] :
       {std::pair{"build -- no-such-tool", "cannot run no-such-tool"},
        {"build --", "as in: rouse build -- make"}}) {
    const Ran ran = box.rouse(arguments);
    CHECK(ran.status == 2);
    CHECK_HAS(ran.err, cause);
  }
}
