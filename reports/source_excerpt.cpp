#include "reports/source_excerpt.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <set>
#include <sstream>
#include <utility>

#include "core/base/text.hpp"

namespace rouse::reports {
namespace {

/// A top-level definition with its comment, as far as the layout of the file tells.
struct Block {
  const SourceFile* file;
  int first_line;
  std::vector<std::string> lines{};
  bool is_shown = false;
};

bool is_comment(const std::string& line) { return core::trimmed(line).starts_with("//"); }

std::vector<std::string> identifiers(const std::string& line) {
  std::string code = line.substr(0, line.find("//"));
  bool is_quoted = false;
  for (char& letter : code) {
    is_quoted = is_quoted != (letter == '"');
    if (is_quoted || (std::isalnum(static_cast<unsigned char>(letter)) == 0 && letter != '_')) {
      letter = ' ';
    }
  }
  return core::words(code);
}

void split(const SourceFile& file, std::vector<Block>& blocks) {
  std::istringstream text(file.text);
  bool is_open = false;
  int depth = 0;
  int number = 0;
  for (std::string line; std::getline(text, line);) {
    ++number;
    line.resize(line.find_last_not_of(" \t\r") + 1);
    const bool is_frame = line.empty() || line.starts_with('#') || line.starts_with("namespace") ||
                          line.starts_with('}');
    if (depth == 0 && is_frame) {
      is_open = false;
      continue;
    }
    if (!std::exchange(is_open, true)) blocks.push_back({&file, number});
    blocks.back().lines.push_back(line);
    depth += static_cast<int>(std::count(line.begin(), line.end(), '{') -
                              std::count(line.begin(), line.end(), '}'));
    depth = std::max(depth, 0);
    if (depth == 0 && (line.ends_with('}') || line.ends_with(';'))) is_open = false;
  }
}

std::string defined_name(const Block& block) {
  const auto head = std::find_if(
      block.lines.begin(), block.lines.end(),
      [](const std::string& line) { return !is_comment(line) && !line.starts_with("template"); });
  if (head == block.lines.end()) return "";
  const std::size_t end = std::min(head->find_first_of("({=;"), head->find(" : "));
  const std::vector<std::string> words = identifiers(head->substr(0, end));
  return words.empty() ? "" : words.back();
}

void show_with_uses(Block& block, std::vector<Block>& blocks) {
  block.is_shown = true;
  std::set<std::string> used;
  for (const std::string& line : block.lines) {
    for (const std::string& word : identifiers(line)) used.insert(word);
  }
  used.erase("ROUSE_SCENARIO");
  for (Block& other : blocks) {
    if (!other.is_shown && used.contains(defined_name(other))) show_with_uses(other, blocks);
  }
}

}  // namespace

std::string source_excerpt(const std::vector<SourceFile>& files, const abi::Scenario& scenario,
                           Style style) {
  std::vector<Block> blocks;
  for (const SourceFile& file : files) split(file, blocks);
  for (Block& block : blocks) {
    const auto offset = static_cast<std::size_t>(scenario.line - block.first_line);
    if (block.file == &files.front() && offset < block.lines.size()) show_with_uses(block, blocks);
  }

  std::string text;
  const SourceFile* file = nullptr;
  for (const Block& block : blocks) {
    if (!block.is_shown) continue;
    text += "\n";
    if (std::exchange(file, block.file) != block.file) {
      text += style.bold("From " + printable(file->name)) + "\n";
    }
    int number = block.first_line;
    for (const std::string& line : block.lines) {
      text += style.dim(fmt::format("{:>4}", number++));
      text += (line.empty() ? "" : "  " + printable(line)) + "\n";
    }
  }
  return text;
}

}  // namespace rouse::reports
