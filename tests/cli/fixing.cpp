// rouse fix. Beside each program in tests/repairs lies the diff that it must get.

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
