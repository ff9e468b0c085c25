#include "explorer/cli/output.hpp"

#include <cstdio>

#include "core/base/error.hpp"
#include "explorer/cli/files.hpp"
#include "explorer/cli/terminal.hpp"
#include "reports/json.hpp"
#include "reports/text.hpp"

namespace rouse::cli {
namespace {

bool is_json(const std::string& file) { return file.ends_with(".json") || file.ends_with(".JSON"); }

}  // namespace

void print(const std::string& text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    core::throw_system_error("cannot write to stdout");
  }
}

void Output::check_files() const {
  for (const std::string& file : files) {
    if (!is_json(file) && !file.ends_with(".txt")) {
      throw core::Error("--output takes a file that ends in .json or .txt, not '" + file + "'");
    }
    expect_writable(file);
  }
}

void Output::emit(const std::function<std::string(reports::Style)>& text,
                  const std::function<std::string()>& json) const {
  // The files come first, so that a reader who closes the pipe early does not lose them.
  for (const std::string& file : files) write_file(file, is_json(file) ? json() : text({}));
  print(format == "json" ? json() : text(stdout_style()));
}

int Output::emit(const core::Result& result) const {
  emit([&](reports::Style style) { return reports::text_report(result, style); },
       [&] { return reports::json_report(result); });
  return core::exit_code(result.verdict);
}

}  // namespace rouse::cli
