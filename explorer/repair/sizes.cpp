#include "explorer/repair/sizes.hpp"

#include <algorithm>

#include "core/base/text.hpp"

namespace rouse::repair {
namespace {

constexpr std::size_t most_sizes_raised_alone = 3;

/// A number that may set the size of the workload.
struct Size {
  enum class Kind { argument, parameter, constant, literal };

  Kind kind;
  std::string name;
  int value;
  std::size_t argument = 0;
  std::string file{};
  std::vector<std::size_t> offsets{};
};

/// Only a digit is raised. That keeps every offset, and a larger workload is seldom proved.
bool is_small(const std::string& number) {
  return number.size() == 1 && number[0] >= '1' && number[0] <= '7';
}

bool starts_threads(const Statement& loop) {
  return loop.kind == Statement::Kind::loop &&
         (loop.mentions({"emplace_back", "thread", "jthread", "async"}) ||
          std::ranges::any_of(loop.all(), [](const Statement* each) {
            return operation_of(*each).kind == Operation::Kind::spawn;
          }));
}

void add_constant(std::vector<Size>& sizes, const Outline& file, const std::string& name) {
  const auto add = [&](std::size_t offset) {
    sizes.push_back({Size::Kind::constant, name, file.text[offset] - '0', 0, file.name, {offset}});
  };
  std::size_t offset = 0;
  for (const std::string& line : core::lines_of(file.text)) {
    const std::vector<std::string> words = core::words(line);
    if (words.size() > 2 && words[0] == "#define" && words[1] == name && is_small(words[2]))
      return add(offset + line.find(words[2], line.find(name, line.find('#') + 7) + name.size()));
    offset += line.size() + 1;
  }
  const core::Tokens& tokens = file.tokens;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    if (tokens[at].text == name && tokens[at + 1].text == "=" && is_small(tokens[at + 2].text) &&
        tokens[at + 3].is_one_of({";", ",", "}"}))
      return add(tokens[at + 2].offset);
  }
}

/// A bare number is raised in every loop that counts to it, and in every array of that length.
Size literal_size(const Outline& file, const std::string& number) {
  Size size{Size::Kind::literal, "the loop bound " + number, std::stoi(number), 0, file.name};
  const core::Tokens& tokens = file.tokens;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    const bool is_bound = tokens[at - 1].is_one_of({"<", "<="}) && tokens[at + 1].text == ";";
    const bool is_length = tokens[at - 1].text == "[" && tokens[at + 1].text == "]" &&
                           (tokens[at - 3].is_name() || tokens[at - 3].text == ",");
    if (tokens[at].text == number && (is_bound || is_length))
      size.offsets.push_back(tokens[at].offset);
  }
  return size;
}

std::vector<Size> sizes_of(const Texts& texts, const core::Result& proof) {
  std::vector<Size> sizes;
  const std::vector<std::string>& arguments = proof.origin.arguments;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (is_small(arguments[i]))
      sizes.push_back(
          {Size::Kind::argument, "argument " + std::to_string(i + 1), std::stoi(arguments[i]), i});
  }
  for (const core::Parameter& parameter : proof.parameters) {
    if (is_small(parameter.value))
      sizes.push_back({Size::Kind::parameter, parameter.name, std::stoi(parameter.value)});
  }
  const Scene scene(texts, proof);
  Names seen;
  for (const Statement* loop : scene.statements()) {
    if (!starts_threads(*loop)) continue;
    std::size_t at = loop->head;
    const std::size_t close = loop->file->tokens.partner(at);
    while (at < close && !loop->token(at).is_one_of({"<", "<="})) ++at;
    for (++at; at < close && loop->token(at).text != ";"; ++at) {
      const core::Token& bound = loop->token(at);
      const bool is_bare = is_small(bound.text) && loop->token(at - 1).is_one_of({"<", "<="});
      if ((!is_bare && !bound.is_name()) || !seen.insert(bound.text).second) continue;
      if (is_bare) sizes.push_back(literal_size(*loop->file, bound.text));
      for (const auto& file : scene.files()) add_constant(sizes, *file, bound.text);
    }
  }
  return sizes;
}

LargerSize try_raised(const std::vector<Size>& sizes, int step, Trial trial, const RunTrial& run) {
  std::vector<std::string> names;
  for (const Size& size : sizes) {
    const std::string value = std::to_string(size.value + step);
    names.push_back(size.name + " raised to " + value);
    if (size.kind == Size::Kind::argument) trial.arguments[size.argument] = value;
    if (size.kind == Size::Kind::parameter)
      trial.options.emplace_back("set", size.name + "=" + value);
    for (const std::size_t offset : size.offsets) trial.texts[size.file][offset] = value[0];
  }
  return {core::in_prose(names), run(trial)};
}

/// A size that overruns an array or a range is no fault of the repair. Nor is a failed assertion
/// beside a bare number, since the expected total is likely a bare number too.
bool is_beyond_program(const std::vector<Size>& sizes, Verdict verdict) {
  const bool is_bare = std::ranges::find(sizes, Size::Kind::literal, &Size::kind) != sizes.end();
  return verdict == Verdict::error || verdict == Verdict::crash ||
         (is_bare && verdict == Verdict::assertion);
}

}  // namespace

std::vector<LargerSize> try_larger_sizes(const Texts& texts, const core::Result& proof,
                                         const RunTrial& run) {
  const std::vector<Size> sizes = sizes_of(texts, proof);
  std::vector<LargerSize> tried;
  const auto attempt = [&](const std::vector<Size>& raised, int step) {
    LargerSize larger = try_raised(raised, step, {texts, {}, proof.origin.arguments}, run);
    const Verdict verdict = larger.result.verdict;
    if (!is_beyond_program(raised, verdict)) tried.push_back(std::move(larger));
    return verdict;
  };
  if (sizes.size() == 1) {
    if (attempt(sizes, 1) != Verdict::incomplete) attempt(sizes, 2);
  } else if (!sizes.empty()) {
    // Once one size takes too long, the others most likely do too.
    for (std::size_t i = 0; i < std::min(sizes.size(), most_sizes_raised_alone); ++i) {
      if (attempt({sizes[i]}, 1) == Verdict::incomplete) return tried;
    }
    attempt(sizes, 1);
  }
  return tried;
}

}  // namespace rouse::repair
