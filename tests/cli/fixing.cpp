// rouse fix. Beside each program in tests/repairs lies the diff that it must get.

#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "support/running.hpp"

namespace {

const std::string forgets_unlock =
    "#include <pthread.h>\n"
    "/* Z\xe4hler */\n"
    "static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;\n"
    "static int taken;\n"
    "static void *claim(void *none)\n{\n"
    "\tpthread_mutex_lock(&lock);\n"
    "\tif (taken)\n\t\treturn none;\n"
    "\ttaken = 1;\n"
    "\tpthread_mutex_unlock(&lock);\n"
    "\treturn none;\n}\n"
    "int main(void)\n{\n"
    "\tpthread_t other;\n"
    "\tclaim(0);\n"
    "\tpthread_create(&other, 0, claim, 0);\n"
    "\tclaim(0);\n"
    "\treturn pthread_join(other, 0);\n}";

std::string with(std::string text, const std::string& old, const std::string& replacement) {
  rouse::core::replace_all(text, old, replacement);
  return text;
}

const std::string unlocks = with(forgets_unlock, "\t\treturn none;\n",
                                 "\t{\n\t\tpthread_mutex_unlock(&lock);\n\t\treturn none;\n\t}\n");

/// With one runner a signal is enough to start the race, and with more it is not.
const std::string forgets_to_start = R"(#include <pthread.h>
#include <stdlib.h>
#define RUNNERS 1
pthread_mutex_t track = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t pistol = PTHREAD_COND_INITIALIZER;
int started;
void *run(void *none) {
  pthread_mutex_lock(&track);
  while (!started) pthread_cond_wait(&pistol, &track);
  pthread_mutex_unlock(&track);
  return none;
}
int main(int argc, char **argv) {
  pthread_t runners[4];
  for (int i = 0; i < RUNNERS; i++) pthread_create(&runners[i], 0, run, 0);
  pthread_mutex_lock(&track);
  started = 1;
  pthread_mutex_unlock(&track);
  for (int i = 0; i < RUNNERS; i++) pthread_join(runners[i], 0);
}
)";

const std::string lends_its_index = R"(#include <pthread.h>
int done[2];
pthread_t crew[2];
void *work(void *lent) {
  int number = *(int *)lent;
  done[number] = 1;
  return 0;
}
int main(void) {
  for (int n = 0; n < 2; n++) pthread_create(&crew[n], 0, work, &n);
  for (int n = 0; n < 2; n++) pthread_join(crew[n], 0);
}
)";

const std::string starves_the_curator = R"(#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
sem_t desk;
sem_t hall;
int visitors, painting;
void *visit(void *none) {
  for (;;) {
    sem_wait(&desk);
    visitors += 1;
    if (visitors == 1) sem_wait(&hall);
    sem_post(&desk);
    printf("%d", painting);
    sem_wait(&desk);
    visitors -= 1;
    if (visitors == 0) sem_post(&hall);
    sem_post(&desk);
  }
}
int main(void) {
  pthread_t one, other;
  sem_init(&desk, 0, 1);
  sem_init(&hall, 0, 1);
  pthread_create(&one, 0, visit, 0);
  pthread_create(&other, 0, visit, 0);
  for (;;) {
    sem_wait(&hall);
    painting = !painting;
    sem_post(&hall);
  }
}
)";

}  // namespace

TEST_CASE("each faulty program gets its diff, which patch applies and rouse proves") {
  for (const fs::directory_entry& entry : fs::directory_iterator(project_file("tests/repairs"))) {
    if (entry.path().extension() == ".diff") continue;
    const std::string name = entry.path().filename();
    CAPTURE(name);
    const Sandbox box;
    box.write(name, box.read(entry.path()));
    const Ran ran = box.rouse("fix " + name);
    CHECK_MESSAGE(ran.status == 0, ran.err);
    CHECK_HAS(ran.err, "settings  mesa");
    CHECK(box.read(name) == box.read(entry.path()));
    const fs::path expected = entry.path().string() + ".diff";
    if (std::getenv("ROUSE_ACCEPT") != nullptr) box.write(expected, ran.out);
    CHECK(ran.out == box.read(expected));
    box.run({"patch", "-p1", "-i", expected});
    CHECK(box.report("check " + name)["verdict"] == "ok");
  }
}

TEST_CASE("a repair keeps the file's layout, encoding, line ends and permissions") {
  using rouse::core::to_utf16;
  using rouse::core::valid_utf8;
  const std::vector<std::function<std::string(std::string)>> ways_to_save{
      [](const std::string& text) { return text; },
      [](const std::string& text) { return with(text, "\n", "\r\n") + "\r\n"; },
      [](const std::string& text) { return with(text, "\n", "\r"); },
      [](const std::string& text) {
        return "\xef\xbb\xbf" + with(valid_utf8(text), "*/\n", "*/\r\n");
      },
      [](const std::string& text) {
        return "\xff\xfe" + to_utf16(valid_utf8(text) + "// \U0001F512", "\xff\xfe");
      },
      [](const std::string& text) { return "\xfe\xff" + to_utf16(valid_utf8(text), "\xfe\xff"); }};
  for (const auto& saved : ways_to_save) {
    const Sandbox box;
    box.write("my claim.c", saved(forgets_unlock));
    fs::permissions(box.path() / "my claim.c", fs::perms::owner_all);
    CHECK(box.rouse("fix --write", {"my claim.c"}).status == 0);
    CHECK(box.read("my claim.c") == saved(unlocks));
    CHECK(fs::status(box.path() / "my claim.c").permissions() == fs::perms::owner_all);
  }
}

TEST_CASE("a repair keeps the file's owner and hard links") {
  const Sandbox box;
  box.write("claim.c", forgets_unlock);
  const fs::path file = box.path() / "claim.c";
  fs::create_hard_link(file, box.path() / "twin.c");
  const uid_t owner = geteuid() == 0 ? 1234 : geteuid();
  REQUIRE(chown(file.c_str(), owner, getegid()) == 0);
  CHECK(box.rouse("fix claim.c --write").status == 0);
  CHECK(box.read("twin.c") == unlocks);
  struct stat status {};
  REQUIRE(stat(file.c_str(), &status) == 0);
  CHECK(status.st_uid == owner);
}

TEST_CASE("the repair that holds at larger sizes is preferred") {
  const Sandbox box;
  box.write("constant.c", forgets_to_start);
  const Ran constant = box.rouse("fix constant.c");
  CHECK_HAS(constant.out, "+  pthread_cond_broadcast(&pistol);");
  CHECK_HAS(constant.err, "also proved with RUNNERS raised to 3");

  box.write("argument.c", with(forgets_to_start, "RUNNERS 1", "RUNNERS atoi(argv[1])"));
  const Ran argument = box.rouse("fix argument.c --arg 1");
  CHECK_HAS(argument.out, "+  pthread_cond_broadcast(&pistol);");
  CHECK_HAS(argument.err, "also proved with argument 1 raised to 2");
}

TEST_CASE("a repair that fails at a larger size is given with a warning, if none is better") {
  const Sandbox box;
  box.write("alone.c", "#include <assert.h>\n" + with(forgets_to_start, "  started = 1;",
                                                      "  started = 1;\n  assert(RUNNERS < 3);"));
  const Ran ran = box.rouse("fix alone.c");
  CHECK(ran.status == 0);
  CHECK_HAS(ran.out, "+  pthread_cond_broadcast(&pistol);");
  CHECK_HAS(ran.err, "warning: with RUNNERS raised to 3");
}

TEST_CASE("a thread gets a copy of the loop's index") {
  const Sandbox box;
  box.write("array.c", lends_its_index);
  CHECK_HAS(box.rouse("fix array.c").out, "work, &n_copies[n]);");

  box.write("heap.c", with(with(lends_its_index, "int main(void) {", "void hire(void) {"), "&n);\n",
                           "&n);\n}\nint main(void) {\n  hire();\n"));
  const Ran heap = box.rouse("fix heap.c");
  CHECK_HAS(heap.out, "int *n_copy = malloc(sizeof *n_copy);");
  CHECK_HAS(heap.out, "+  free(lent);");
}

TEST_CASE("a variable that is meant to be shared gets a mutex, and no copy") {
  const Sandbox box;
  box.write("sum.c", with(with(lends_its_index, "&n);", "&sum);"), "int done[2];", "int sum;"));
  box.write("sum.c", with(box.read("sum.c"), "int number = *(int *)lent;\n  done[number] = 1;",
                          "(*(int *)lent)++;"));
  const Ran ran = box.rouse("fix sum.c");
  CHECK_HAS(ran.out, "PTHREAD_MUTEX_INITIALIZER");
  CHECK_FALSE(has(ran.out, "sum_cop"));
}

TEST_CASE("a starving writer gets a turnstile, which readers leave before they read") {
  const Sandbox box;
  box.write("museum.c", starves_the_curator);
  CHECK(box.rouse("fix museum.c --write").status == 0);
  CHECK_HAS(box.read("museum.c"), "sem_post(&desk);\n    sem_post(&turnstile);\n    printf(");
}

TEST_CASE("no repair makes readers exclusive") {
  const Sandbox box;
  // Keeping the desk until after the tally would end the race too.
  box.write("tally.c",
            with(with(starves_the_curator, "painting);", "painting);\n    seen = !seen;"),
                 "int visitors,", "int seen, visitors,"));
  CHECK(box.rouse("fix tally.c --write --starvation ignore").status == 0);
  CHECK_HAS(box.read("tally.c"), "sem_post(&desk);\n    printf(\"%d\", painting);\n    sem_wait(");
}

TEST_CASE("threads are kept apart where being together is the bug") {
  const Sandbox box;
  box.write("booth.c", R"(#include <assert.h>
#include <pthread.h>
#include <stdio.h>
pthread_mutex_t door = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t vacant = PTHREAD_COND_INITIALIZER;
int voters;
void *vote(void *none) {
  pthread_mutex_lock(&door);
  while (voters > 0) pthread_cond_wait(&vacant, &door);
  pthread_mutex_unlock(&door);
  pthread_mutex_lock(&door);
  voters++;
  pthread_mutex_unlock(&door);
  puts("voting");
  pthread_mutex_lock(&door);
  assert(voters == 1);
  voters--;
  pthread_cond_signal(&vacant);
  pthread_mutex_unlock(&door);
  return none;
}
int main(void) {
  pthread_t other;
  pthread_create(&other, 0, vote, 0);
  vote(0);
  return pthread_join(other, 0);
}
)");
  CHECK(box.rouse("fix booth.c --write").status == 0);
  CHECK_HAS(box.read("booth.c"), "&door);\n  voters++;\n  pthread_mutex_unlock(&door);\n  puts(");
}

TEST_CASE("a fault in a header is mended there") {
  const Sandbox box;
  const std::size_t main = forgets_unlock.find("int main");
  box.write("include/claim.h", forgets_unlock.substr(0, main));
  box.write("src/main.c", "#include <claim.h>\n" + forgets_unlock.substr(main));
  const Ran ran = box.rouse("fix src/main.c --write -- -Iinclude");
  CHECK(ran.out.starts_with("--- a/include/claim.h\n"));
  CHECK_HAS(ran.err, "include/claim.h:9: release lock before this return");
  CHECK(box.read("include/claim.h") == unlocks.substr(0, unlocks.find("int main")));
}

TEST_CASE("with no proof, no file changes") {
  const Sandbox box;
  const std::string wrong =
      "#include <assert.h>\n" +
      with(unlocks, "\treturn pthread_join", "\tassert(!taken);\n\treturn pthread_join");
  box.write("wrong.c", wrong);
  const Ran ran = box.rouse("fix wrong.c --write");
  CHECK(ran.status == 1);
  CHECK(ran.out.empty());
  CHECK(box.read("wrong.c") == wrong);

  box.write("right.c", unlocks);
  const Ran right = box.rouse("fix right.c --write");
  CHECK(right.status == 0);
  CHECK(right.out.empty());

  box.write("broken.c", "int main( {");
  CHECK_HAS(box.rouse("fix broken.c").err, "error: broken.c does not compile");
  CHECK_HAS(box.rouse("fix right.c --strategy random").err, "needs a full proof");
  CHECK_HAS(box.rouse("fix lost-wakeup").err, "rouse exercise lost-wakeup");
}

TEST_CASE("a report points to the command where it may help") {
  const Sandbox box;
  box.write("claim.c", forgets_unlock);
  CHECK_HAS(box.rouse("check claim.c").out, "run rouse fix");
  CHECK_FALSE(has(box.rouse("check lost-wakeup").out, "rouse fix"));
}
