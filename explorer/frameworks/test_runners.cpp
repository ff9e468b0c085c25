#include "explorer/frameworks/test_runners.hpp"

#include <algorithm>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "core/base/elf_file.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "explorer/toolchain/files.hpp"
#include "explorer/toolchain/subprocess.hpp"

namespace rouse::frameworks {
namespace {

namespace fs = std::filesystem;
using Strings = std::vector<std::string>;
using Listing = nlohmann::json;

constexpr const char* ctest_file = "CTestTestfile.cmake";
constexpr const char* meson_file = "meson-info/intro-tests.json";

bool lies_in(const fs::path& file, const fs::path& folder) {
  const fs::path near = file.lexically_relative(folder);
  return !near.empty() && *near.begin() != "..";
}

/// One of the system's programs, or rouse itself.
bool is_tool(const fs::path& program, const fs::path& build) {
  std::error_code ignored;
  const fs::path real = fs::weakly_canonical(program, ignored);
  if (fs::equivalent(real, "/proc/self/exe", ignored)) return true;
  if (lies_in(real, fs::canonical(build))) return false;
  std::istringstream path(std::getenv("PATH") != nullptr ? std::getenv("PATH") : "");
  for (std::string folder; std::getline(path, folder, ':');) {
    if (folder.starts_with('/') && fs::equivalent(folder, program.parent_path(), ignored))
      return true;
  }
  return lies_in(real, "/usr") || real.filename() == "cmake";
}

void set_command(ProjectTest& test, const Strings& command, const fs::path& build) {
  core::Origin& origin = test.origin;
  origin.directory = fs::current_path();
  if (origin.working_directory.empty()) origin.working_directory = fs::canonical(build);
  if (!test.skipped.empty()) return;
  const fs::path program = fs::path(origin.working_directory) / (command.empty() ? "" : command[0]);
  if (std::error_code ignored; !fs::is_regular_file(program, ignored)) {
    test.fault = "its program is not built; build it with rouse build";
  } else if (!core::is_elf_file(program) || is_tool(program, build)) {
    test.skipped = "it runs " + program.filename().string() +
                   (core::is_elf_file(program) ? ", which is not the project's" : ", a script");
  } else {
    const fs::path whole = program.lexically_normal();
    origin.sources = {lies_in(whole, origin.directory)
                          ? "." / whole.lexically_relative(origin.directory)
                          : whole};
    origin.arguments.assign(command.begin() + 1, command.end());
  }
}

std::string value_so_far(const std::string& name, const Strings& changes) {
  const auto last = std::find_if(changes.rbegin(), changes.rend(), [&](const std::string& change) {
    return change.substr(0, change.find('=')) == name;
  });
  if (last != changes.rend()) return last->substr(std::min(name.size() + 1, last->size()));
  const char* inherited = std::getenv(name.c_str());
  return inherited != nullptr ? inherited : "";
}

/// An entry of ENVIRONMENT_MODIFICATION is NAME=OPERATION:VALUE. `reset` goes back to `base`.
void modify_environment(const std::string& entry, const Strings& base, Strings& changes) {
  const std::size_t equals = entry.find('=');
  const std::size_t colon = entry.find(':', equals);
  if (colon == std::string::npos) throw core::Error("CTest cannot apply " + entry);
  const std::string name = entry.substr(0, equals);
  const std::string operation = entry.substr(equals + 1, colon - equals - 1);
  std::string value = entry.substr(colon + 1);
  const std::string old = value_so_far(name, operation == "reset" ? base : changes);
  const std::string glue = old.empty()                           ? ""
                           : operation.starts_with("path_list")  ? ":"
                           : operation.starts_with("cmake_list") ? ";"
                                                                 : "";
  if (operation.ends_with("_append")) value = old + glue + value;
  if (operation.ends_with("_prepend")) value += glue + old;
  if (operation == "reset") value = old;
  const bool removes = operation == "unset" || (operation == "reset" && old.empty());
  changes.push_back(removes ? name : name + "=" + value);
}

ProjectTest ctest_test(const Listing& listed, const fs::path& build) {
  Listing properties = Listing::object();
  for (const Listing& property : listed.value("properties", Listing::array()))
    properties[property.at("name").get<std::string>()] = property.at("value");
  ProjectTest test{listed.at("name")};
  test.is_disabled = properties.value("DISABLED", false);
  if (test.is_disabled) test.skipped = "it is disabled";
  test.origin.working_directory = properties.value("WORKING_DIRECTORY", "");
  const Strings base = test.origin.environment = properties.value("ENVIRONMENT", Strings{});
  for (const std::string& entry : properties.value("ENVIRONMENT_MODIFICATION", Strings{}))
    modify_environment(entry, base, test.origin.environment);
  if (properties.value("WILL_FAIL", false) || properties.contains("PASS_REGULAR_EXPRESSION")) {
    test.options = {{"exit-status", "any"}};
  } else if (properties.contains("SKIP_RETURN_CODE")) {
    test.skip_status = properties["SKIP_RETURN_CODE"].dump();
    test.options = {{"exit-status", "0," + test.skip_status}};
  }
  for (const char* name :
       {"WILL_FAIL", "PASS_REGULAR_EXPRESSION", "FAIL_REGULAR_EXPRESSION", "FIXTURES_REQUIRED"}) {
    if (properties.contains(name) && properties[name] != false) test.unheeded.emplace_back(name);
  }
  set_command(test, listed.value("command", Strings{}), build);
  return test;
}

std::vector<ProjectTest> ctest_tests(const fs::path& build) {
  const toolchain::Finished listing =
      toolchain::run_program({"ctest", "--show-only=json-v1"}, build, "listing the tests");
  // What the project's scripts print comes before the object.
  const std::size_t start = listing.output.starts_with('{') ? 0 : listing.output.find("\n{");
  if (!listing.succeeded || start == std::string::npos)
    throw core::Error("ctest cannot list the tests of " + build.string() + "\n" + listing.output);
  std::istringstream text(listing.output.substr(start));
  Listing root;
  text >> root;
  std::vector<ProjectTest> tests;
  for (const Listing& listed : root.at("tests")) tests.push_back(ctest_test(listed, build));
  return tests;
}

std::vector<ProjectTest> meson_tests(const fs::path& build) {
  std::vector<ProjectTest> tests;
  for (const Listing& listed : Listing::parse(toolchain::read_text_file(build / meson_file))) {
    // By Meson's rules, 77 means that a test was skipped.
    ProjectTest& test =
        tests.emplace_back(ProjectTest{listed.at("name"), {}, {{"exit-status", "0,77"}}, "77"});
    if (listed.at("workdir").is_string()) test.origin.working_directory = listed["workdir"];
    for (const auto& variable : listed.at("env").items())
      test.origin.environment.push_back(variable.key() + "=" + variable.value().get<std::string>());
    if (listed.value("protocol", "") == "tap") test.unheeded.emplace_back("the protocol tap");
    set_command(test, listed.at("cmd"), build);
  }
  return tests;
}

}  // namespace

bool has_project_tests(const fs::path& folder) {
  std::error_code ignored;
  return fs::exists(folder / ctest_file, ignored) || fs::exists(folder / meson_file, ignored);
}

std::vector<ProjectTest> project_tests(const fs::path& folder) {
  try {
    return fs::exists(folder / ctest_file) ? ctest_tests(folder) : meson_tests(folder);
  } catch (const Listing::exception& error) {
    throw core::Error("cannot read the list of tests in " + folder.string() + ": " + error.what());
  }
}

}  // namespace rouse::frameworks
