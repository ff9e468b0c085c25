#pragma once

#include <doctest/doctest.h>
#include <sys/types.h>

#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

namespace fs = std::filesystem;
using Json = nlohmann::json;
using Words = std::vector<std::string>;

struct Ran {
  int status = -1;
  std::string out;
  std::string err;

  [[nodiscard]] Json json() const { return Json::parse(out); }
};

/// A temporary folder in which to run the real program.
class Sandbox {
 public:
  Sandbox();
  Sandbox(const Sandbox&) = delete;
  Sandbox& operator=(const Sandbox&) = delete;
  ~Sandbox();

  /// Entries of the form NAME=VALUE.
  Words environment;
  /// What the program reads from stdin.
  std::string input;

  [[nodiscard]] const fs::path& path() const { return path_; }
  void write(const fs::path& name, const std::string& text) const;
  [[nodiscard]] std::string read(const fs::path& name) const;

  /// Runs rouse with arguments that are split at blanks, and then with `more` as they are.
  Ran rouse(const std::string& arguments,
            const Words& more = {}) const;  // NOLINT(modernize-use-nodiscard)
  /// As `rouse`, with the report parsed.
  [[nodiscard]] Json report(const std::string& arguments, const Words& more = {}) const;
  /// Checks, and if there is a trace, requires it to replay to the same steps in a new process.
  [[nodiscard]] Json check(const std::string& arguments, const Words& more = {}) const;

  /// Requires any command to succeed, and returns its output.
  std::string run(const Words& command) const;  // NOLINT(modernize-use-nodiscard)

  [[nodiscard]] pid_t start(const Words& command) const;
  [[nodiscard]] Ran finish(pid_t child) const;

 private:
  fs::path path_;
};

/// A file of this project.
inline std::string project_file(const std::string& name) { return ROUSE_SOURCE_DIR "/" + name; }

inline bool has(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

#define CHECK_HAS(text, part) CHECK_MESSAGE(has(text, part), std::string(text))
