#include "support/running.hpp"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <sstream>

#include "core/base/text.hpp"

Sandbox::Sandbox() {
  std::string name = fs::temp_directory_path() / "rouse-test-XXXXXX";
  REQUIRE(mkdtemp(name.data()) != nullptr);
  path_ = fs::canonical(name);
}

Sandbox::~Sandbox() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

void Sandbox::write(const fs::path& name, const std::string& text) const {
  fs::create_directories((path_ / name).parent_path());
  std::ofstream(path_ / name, std::ios::binary) << text;
}

std::string Sandbox::read(const fs::path& name) const {
  std::ostringstream text;
  text << std::ifstream(path_ / name, std::ios::binary).rdbuf();
  return text.str();
}

pid_t Sandbox::start(const Words& command) const {
  write(".stdin", input);
  const pid_t child = fork();
  if (child != 0) return child;
  fs::current_path(path_);
  setenv("XDG_CACHE_HOME", (path_ / ".cache").c_str(), 1);
  for (const std::string& entry : environment) putenv(const_cast<char*>(entry.c_str()));
  dup2(open(".stdin", O_RDONLY), STDIN_FILENO);
  dup2(creat(".stdout", S_IRUSR | S_IWUSR), STDOUT_FILENO);
  dup2(creat(".stderr", S_IRUSR | S_IWUSR), STDERR_FILENO);
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  execvp(words[0], words.data());
  _exit(127);
}

Ran Sandbox::finish(pid_t child) const {
  int status = 0;
  REQUIRE(waitpid(child, &status, 0) == child);
  REQUIRE_MESSAGE(WIFEXITED(status), "it died of signal ", WTERMSIG(status), ": ", read(".stderr"));
  return {WEXITSTATUS(status), read(".stdout"), read(".stderr")};
}

std::string Sandbox::run(const Words& command) const {
  const Ran ran = finish(start(command));
  REQUIRE_MESSAGE(ran.status == 0, rouse::core::join(command, " "), "\n", ran.out, ran.err);
  return ran.out;
}

Ran Sandbox::rouse(const std::string& arguments, const Words& more) const {
  Words command = rouse::core::words(arguments);
  command.insert(command.begin(), ROUSE_PROGRAM);
  command.insert(command.end(), more.begin(), more.end());
  return finish(start(command));
}

Json Sandbox::report(const std::string& arguments, const Words& more) const {
  const std::size_t end = std::min(arguments.find(' '), arguments.size());
  return rouse(arguments.substr(0, end) + " --format json" + arguments.substr(end), more).json();
}

Json Sandbox::check(const std::string& arguments, const Words& more) const {
  Json found = report("check --output .trace.json " + arguments, more);
  if (found["trace"].is_null()) return found;
  const Json again = report("replay .trace.json");
  CHECK(again["verdict"] == found["verdict"]);
  CHECK(again["trace"] == found["trace"]);
  return found;
}
