// Standard input and options.

#include "support/running.hpp"

namespace {

/// What the program prints under rouse must be what it prints natively.
void expect_as_native(const Sandbox& box, const std::string& file, const std::string& input,
                      const Words& arguments = {}) {
  CAPTURE(input);
  box.write("input", input);
  std::string native = "./native <input";
  std::string options = file + " --stdin input";
  for (const std::string& argument : arguments) {
    native += " " + argument;
    options += " --arg=" + argument;
  }
  const Json report = box.check(options);
  REQUIRE_MESSAGE(report["verdict"] == "assertion", report["message"]);
  CHECK(report["trace"]["output"] == box.run({"sh", "-c", native + " 2>/dev/null; true"}));
}

}  // namespace

TEST_CASE("the C library's readers agree with the real ones") {
  const Sandbox box;
  box.write("read.c", R"(#include <stdio.h>
    int main(void) {
      int a = 0, b = 0, used = 0;
      double x = 0;
      char word[9] = "", set[9] = "", letter = '?', line[6] = "", *whole = 0;
      size_t room = 0;
      printf("%d ", scanf("%d,%i%n", &a, &b, &used));
      printf("%d ", fscanf(stdin, "%lf %*d %4s%[^;];%c", &x, word, set, &letter));
      printf("%d %d %d %g [%s] [%s] %d %d\n", a, b, used, x, word, set, letter, feof(stdin) != 0);
      ungetc('!', stdin);
      printf("%d [%s] ", fgets(line, sizeof line, stdin) != 0, line);
      const long length = getline(&whole, &room, stdin);
      printf("%ld [%s] ", length, length > 0 ? whole : "");
      printf("%zu ", fread(word, 2, 2, stdin));
      printf("%d\n", getchar());
      return 1;
    })");
  box.run({"cc", "read.c", "-o", "native"});
  for (const std::string& input :
       Words{"", "  \n", "7", "7,x", "x", " 12,0x1f\r\n2.5 9 abcdef;\nsome longer line\nrest of it",
             "1,2 3 4 a b;c" + std::string(300, 'z') + "\n\xe9\xff\xfe\x80\x81"})
    expect_as_native(box, "read.c", input);
}

TEST_CASE("cin reads it, in step with stdio or not") {
  const Sandbox box;
  box.write("read.cpp", R"(#include <iostream>
    #include <string>
    int main(int count, char**) {
      std::ios::sync_with_stdio(count == 1);
      int number = 0;
      std::string line;
      std::cin >> number >> std::ws;
      while (std::getline(std::cin, line)) std::cout << number << line << std::endl;
      return 1;
    })");
  box.run({"c++", "read.cpp", "-o", "native"});
  expect_as_native(box, "read.cpp", "3 a b\nc");
  expect_as_native(box, "read.cpp", "3 a b\nc", {"fast"});
}

TEST_CASE("getopt agrees with the real one") {
  const Sandbox box;
  box.write("options.c", R"(#include <getopt.h>
    #include <stdio.h>
    int main(int count, char** words) {
      const struct option names[] = {{"size", required_argument, 0, 's'}, {0}};
      opterr = 0;
      for (int found; (found = getopt_long(count, words, "vs:", names, 0)) != -1;)
        printf("%c %s %d\n", found, optarg ? optarg : "", optind);
      while (optind < count) puts(words[optind++]);
      return 1;
    })");
  box.run({"cc", "options.c", "-o", "native"});
  expect_as_native(box, "options.c", "", {"first", "-vvs4", "--size", "5", "-x", "last", "-s"});
}

TEST_CASE("a program that wanted input, or started no thread, is told so") {
  const Sandbox box;
  box.write("ask.c", R"(#include <stdio.h>
    int main(int count, char** words) { return getchar() == EOF && count > 1; })");
  const std::string passed = box.rouse("check ask.c").out;
  CHECK_HAS(passed, "was given none; pass --stdin");
  CHECK_HAS(passed, "never starts one");
  CHECK_HAS(box.rouse("check ask.c --arg x").out, "note: input: the program reads standard input");
  CHECK_HAS(box.rouse("check ask.c --stdin absent").err, "cannot read absent");
  CHECK_HAS(box.rouse("check lost-wakeup --stdin ask.c").err, "--stdin is for a program");
}
