#include "layouts.hpp"

#include <algorithm>
#include <array>

#include "syntax.hpp"

namespace respelled {
namespace {

/// A header, and the files that include it.
struct Parts {
  std::string header;
  std::vector<std::string> units;
};

/// All that precedes one of the declarations goes to the header.
Parts with_header(generated::Dice& dice, const Syntax& code) {
  const std::vector<Declaration> all = code.declarations();
  const std::size_t cut = all[dice.one_in(2) ? all.size() - 1 : dice.below(all.size())].whole.first;
  Parts parts{"", {""}};
  for (const Declaration& one : all) {
    (one.whole.first <= cut ? parts.header : parts.units[0]) += code.gap_before(one.whole.first);
    (one.whole.first < cut ? parts.header : parts.units[0]) += code.source_of(one.whole);
  }
  return parts;
}

/// Gives functions and variables to several units, and declares them in the header.
class Divider {
 public:
  Divider(generated::Dice& dice, const Syntax& code, bool is_cxx)
      : dice_(dice), code_(code), is_cxx_(is_cxx) {}

  Parts run() {
    parts_.units.resize(is_cxx_ ? 2 : 3);
    for (const Declaration& one : code_.declarations()) {
      parts_.header += code_.gap_before(one.whole.first);
      const bool is_static = code_.tokens[one.whole.first].text == "static";
      const Span rest{one.whole.first + (is_static ? 1 : 0), one.whole.last};
      if (can_be_repeated(one)) {
        parts_.header += code_.source_of(one.whole);
      } else if (one.body) {
        define(code_.source_of({rest.first, *one.body - 1}) + ";", rest);
      } else {
        add_variables(rest);
      }
    }
    return parts_;
  }

 private:
  [[nodiscard]] bool can_be_repeated(const Declaration& one) const {
    const auto [first, last] = one.whole;
    const rouse::core::Token& word = code_.tokens[first];
    if (word.is_one_of({"typedef", "using", "template", "extern"}) ||
        !code_.find(one.whole, {"inline", "constexpr"}).empty())
      return true;
    if (one.body) return false;
    const bool is_type = word.is_one_of({"struct", "class", "enum", "union"}) &&
                         code_.tokens[last - 1].text == "}" && code_.find(one.whole, {"="}).empty();
    const bool is_constant =
        code_.tokens[first + (word.text == "static" ? 1 : 0)].text == "const" &&
        code_.find(one.whole, {"*"}).empty();
    return is_type || is_constant;
  }

  void define(const std::string& declaration, Span definition) {
    parts_.header += declaration;
    parts_.units[dice_.below(parts_.units.size())] += code_.source_of(definition) + "\n\n";
  }

  /// A prototype passes through here too, and comes to no harm.
  void add_variables(Span span) {
    const std::vector<std::size_t> marks = code_.find(span, {"{", "="});
    const bool defines_type = !marks.empty() && code_.tokens[marks.front()].text == "{";
    if (is_cxx_ || defines_type) {
      parts_.header += (is_cxx_ ? "inline " : "__attribute__((weak)) ") + code_.source_of(span);
      return;
    }
    std::string declaration = "extern";
    std::size_t start = span.first;
    for (const std::size_t end : code_.find(span, {",", ";"})) {
      const std::size_t value = code_.find({start, end}, {"=", ",", ";"}).front();
      declaration += " " + code_.text_of({start, value - 1}) + code_.tokens[end].text;
      start = end + 1;
    }
    define(declaration, span);
  }

  generated::Dice& dice_;
  const Syntax& code_;
  bool is_cxx_;
  Parts parts_;
};

std::string pick_folder(generated::Dice& dice) {
  return dice.pick(std::array{"src", "c++", "include", "usr/include", "usr/include/c++/12",
                              "include/rouse", "my code"});
}

}  // namespace

Layout lay_out(generated::Dice& dice, const Rewritten& program, const std::string& extension) {
  const std::string folder = pick_folder(dice);
  Layout layout{{}, {}, dice.one_in(2) ? folder : pick_folder(dice)};
  const auto include = [&](const std::string& name, const std::string& text) {
    layout.files[layout.header_folder + "/" + name] = text + "\n";
    return "#include \"" + name + "\"\n";
  };
  const std::string definitions =
      "#include <assert.h>\n#include <stdio.h>\n#include <stdlib.h>\n" + program.definitions;
  std::string source = program.source;
  // Macros such as _GNU_SOURCE must stay ahead of every header.
  source.insert(source.find("#include"),
                dice.one_in(2) ? include("definitions.h", definitions) : definitions);

  const Syntax code(source);
  const int shape = dice.below(3);
  const Parts parts = shape == 0   ? Parts{"", {source}}
                      : shape == 1 ? with_header(dice, code)
                                   : Divider(dice, code, extension == ".cpp").run();
  const std::string head = parts.header.empty() ? "" : include("program.h", parts.header);
  for (const std::string& unit : parts.units) {
    const std::string name = "/part" + std::to_string(layout.sources.size()) + extension;
    layout.sources.push_back(folder + name);
    layout.files[layout.sources.back()] = head + unit + "\n";
  }
  return layout;
}

}  // namespace respelled
