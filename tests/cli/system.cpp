#include <mqueue.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "support/cases.hpp"

namespace {

std::string fixture(const std::string& name) { return project_file("tests/fixtures/" + name); }

}  // namespace

TEST_CASE("threads meet through descriptors, sockets and files") {
  const Sandbox box;
  check_cases(box, fixture("system_cases.c"));
  check_cases(box, fixture("system_cases.c"), {"--strategy", "states", "--reductions", "on"});
  check_cases(box, fixture("file_cases.cpp"));
}

TEST_CASE("signals and cancellation come where Linux lets them") {
  Sandbox box;
  check_cases(box, fixture("signal_cases.c"));
  box.environment = {"CC=clang"};
  check_cases(box, fixture("signal_cases.c"), {"--strategy", "states", "--reductions", "on"});
}

TEST_CASE("calls do what their manuals say") {
  const Sandbox box;
  check_cases(box, fixture("manual_cases.c"));
  check_cases(box, fixture("machine_cases.c"));
}

TEST_CASE("a page allows only what its mapping does") {
  const Sandbox box;
  check_cases(box, fixture("page_cases.c"));
}

TEST_CASE("what a check has learned of pages and handlers is kept in its trace") {
  const Sandbox box;
  for (const auto& [file, name, words] :
       {std::tuple{"page_cases.c", "read-only", "writes a page that is read-only"},
        {"manual_cases.c", "malloc-in-malloc", "not async-signal-safe"}}) {
    CHECK(box.rouse("check --output bug.json --arg " + std::string(name), {fixture(file)}).status ==
          1);
    CHECK_HAS(box.report("replay bug.json")["message"], words);
  }
}

TEST_CASE("--stub stands in for a refused function, and the report and the trace say so") {
  const Sandbox box;
  box.write("a.c", R"(#include <assert.h>
    #include <unistd.h>
    int main(void) { assert(acct(0) == 0 && vhangup() != -7 && getpid() != 0); })");
  CHECK_HAS(box.check("a.c")["message"], "pass --stub acct");
  const Json proof = box.check("a.c --stub acct --stub vhangup=1 --stub getpid");
  CHECK(proof["verdict"] == "ok");
  CHECK_HAS(proof["not_covered"].dump(), "what vhangup would do");
  CHECK(box.rouse("check a.c --stub acct --stub vhangup=-7 --output bug.json").status == 1);
  CHECK(box.report("replay bug.json")["verdict"] == "assertion");
  CHECK_HAS(box.rouse("check a.c --stub acct=many").err, "--stub takes NAME");
}

TEST_CASE("a story names descriptors, and the cause") {
  const Sandbox box;
  CHECK_HAS(box.check("--arg closed-in-use", {fixture("manual_cases.c")})["message"],
            "/dev/null (fd 5)");
  const Json closed =
      box.check("--races explore --arg close-does-not-wake", {fixture("system_cases.c")});
  CHECK(closed["diagnosis"] == "closed-in-use");
  CHECK_HAS(closed["message"], "waits in read on the read end of ends (fd 3)");
  CHECK(box.check("--races explore --arg number-reused",
                  {fixture("system_cases.c")})["diagnosis"] == "number-reused");
  CHECK(box.check("--arg lock-in-handler", {fixture("signal_cases.c")})["diagnosis"] ==
        "lock-in-handler");
}

TEST_CASE("the example server swallows a wakeup at shutdown, and its mended form is proved") {
  const Sandbox box;
  const std::string folder = project_file("examples/event_server/");
  const Words files{folder + "server.cpp", folder + "main.cpp"};
  const Json bug = box.check("", files);
  CHECK(bug["verdict"] == "deadlock");
  CHECK(bug["diagnosis"] == "swallowed-wakeup");
  CHECK(box.check("", {files[0], files[1], "--", "-DMENDED"})["verdict"] == "ok");
}

TEST_CASE("sequences of calls give what Linux gives") {
  const Sandbox box;
  Words sources;
  for (const auto& file : fs::directory_iterator(project_file("tests/system"))) {
    if (file.path().extension() == ".c") sources.push_back(file.path());
  }
  Words compile{"cc", "-w", "-o", "sequences"};
  compile.insert(compile.end(), sources.begin(), sources.end());
  box.run(compile);
  for (const std::string first : {"0", "100", "200", "300", "1000000"}) {
    box.write("expected",
              box.run({"sh", "-c", "mkdir -p native && cd native && ../sequences $0 100", first}));
    CHECK(box.read("expected").size() > 200'000);
    const Json report =
        box.report("check --stdin expected --strategy random --runs 1 --early-timeouts 0 --arg " +
                       first + " --arg 100 --arg compare",
                   sources);
    CHECK_MESSAGE(report["trace"].is_null(), report["trace"]["output"]);
    CHECK_MESSAGE(report["verdict"] == "no-bug-found", report["message"]);
  }
}

TEST_CASE("nothing that a program does reaches the disk, the network or another process") {
  const Sandbox box;
  for (const char* name : {"written", "renamed", "deleted", "mapped"})
    box.write(fs::path("own") / name, name);
  const int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  socklen_t size = sizeof address;
  auto* name = reinterpret_cast<sockaddr*>(&address);
  REQUIRE((bind(listener, name, size) == 0 && listen(listener, 1) == 0 &&
           getsockname(listener, name, &size) == 0));
  const pid_t child = box.start({"sleep", "600"});
  box.write("a.c", R"(#include <arpa/inet.h>
    #include <assert.h>
    #include <errno.h>
    #include <fcntl.h>
    #include <signal.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <sys/mman.h>
    #include <sys/stat.h>
    #include <sys/syscall.h>
    #include <unistd.h>
    int main(int count, char **words) {
      FILE *file = fopen("own/written", "r+");
      assert(fgetc(file) == 'w' && fseek(file, 0, SEEK_SET) == 0 && fputs("other", file) >= 0 && fclose(file) == 0);
      assert(fgetc(fopen("own/written", "r")) == 'o');
      assert(rename("own/renamed", "own/new") == 0 && access("own/renamed", F_OK) != 0);
      assert(syscall(SYS_unlink, "own/deleted") == 0 && mkdir("own/folder", 0700) == 0);
      *(char *)mmap(0, 1, PROT_READ | PROT_WRITE, MAP_SHARED, open("own/mapped", O_RDWR), 0) = 'x';
      struct sockaddr_in to = {AF_INET, htons(atoi(words[1])), {htonl(INADDR_LOOPBACK)}};
      assert(connect(socket(AF_INET, SOCK_STREAM, 0), (void *)&to, sizeof to) != 0 && errno == ECONNREFUSED);
      assert(kill(atoi(words[2]), SIGTERM) != 0 && syscall(SYS_kill, atoi(words[2]), SIGTERM) != 0 && errno == ESRCH);
    })");
  const Json report = box.check("a.c --arg " + std::to_string(ntohs(address.sin_port)) + " --arg " +
                                std::to_string(child));
  CHECK_MESSAGE(report["verdict"] == "ok", report["message"]);
  for (const char* file : {"written", "renamed", "deleted", "mapped"})
    CHECK(box.read(fs::path("own") / file) == file);
  CHECK(std::distance(fs::directory_iterator(box.path() / "own"), {}) == 4);
  pollfd callers{listener, POLLIN, 0};
  CHECK(poll(&callers, 1, 0) == 0);
  CHECK(waitpid(child, nullptr, WNOHANG) == 0);
  kill(child, SIGKILL);
  waitpid(child, nullptr, 0);
  close(listener);
}

TEST_CASE("nor does anything that its children do, or the programs that they run") {
  const Sandbox box;
  box.write("own/kept", "kept");
  const pid_t outsider = box.start({"sleep", "600"});
  const key_t key = ftok((box.path() / "own").c_str(), 'r');
  const std::string name = "/rouse-test-" + std::to_string(outsider);
  box.write("a.c", R"(#include <assert.h>
    #include <fcntl.h>
    #include <mqueue.h>
    #include <semaphore.h>
    #include <signal.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <sys/mman.h>
    #include <sys/msg.h>
    #include <sys/sem.h>
    #include <sys/shm.h>
    #include <sys/stat.h>
    #include <sys/wait.h>
    #include <unistd.h>
    int main(int count, char **words) {
      const key_t key = atoi(words[1]);
      if (fork() == 0) {
        assert(shmget(key, 8, IPC_CREAT | 0600) >= 0 && semget(key, 1, IPC_CREAT | 0600) >= 0 && msgget(key, IPC_CREAT | 0600) >= 0);
        assert(shm_open(words[2], O_CREAT | O_RDWR, 0600) >= 0 && sem_open(words[2], O_CREAT, 0600, 1) && mq_open(words[2], O_CREAT | O_RDWR, 0600, 0) >= 0);
        assert(mkfifo("own/pipe", 0600) == 0 && kill(atoi(words[3]), SIGTERM) != 0);
        execl("/bin/sh", "sh", "-c", "echo other > own/kept && mkdir own/folder && ! kill $0", words[3], NULL);
      }
      int status;
      assert(wait(&status) > 0 && status == 0 && shmget(key, 0, 0) >= 0);
      assert(fgetc(fopen("own/kept", "r")) == 'o' && access("own/folder", F_OK) == 0);
    })");
  const Json report = box.check("a.c --arg=" + std::to_string(key) + " --arg " + name + " --arg " +
                                std::to_string(outsider));
  CHECK_MESSAGE(report["verdict"] == "ok", report["message"]);
  CHECK(box.read("own/kept") == "kept");
  CHECK(std::distance(fs::directory_iterator(box.path() / "own"), {}) == 1);
  CHECK(std::array{shmget(key, 0, 0), semget(key, 0, 0), msgget(key, 0),
                   mq_open(name.c_str(), O_RDONLY)} == std::array{-1, -1, -1, -1});
  CHECK_FALSE(fs::exists("/dev/shm" + name));
  CHECK_FALSE(fs::exists("/dev/shm/sem." + name.substr(1)));
  CHECK(waitpid(outsider, nullptr, WNOHANG) == 0);
  kill(outsider, SIGKILL);
  waitpid(outsider, nullptr, 0);
}

TEST_CASE("a trace notices that a file which it read has changed") {
  const Sandbox box;
  box.write("settings", "1");
  box.write("a.c", R"(#include <assert.h>
    #include <stdio.h>
    int main(void) { assert(fgetc(fopen("settings", "r")) == '0'); })");
  CHECK(box.rouse("check a.c --output bug.json").status == 1);
  CHECK_FALSE(has(box.rouse("replay bug.json").out, "changed after"));
  box.write("settings", "2");
  CHECK_HAS(box.report("replay bug.json")["explanation"].dump(),
            "settings, which the run read, changed after");
  box.write("settings", "0");
  const Json gone = box.report("replay bug.json");
  CHECK(gone["verdict"] == "error");
  CHECK_HAS(gone["message"], "settings, which the run read, changed after");
}
