#include "explorer/toolchain/simd_loops.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <map>

#include "core/base/source_tokens.hpp"

namespace rouse::toolchain {
namespace {

using core::Tokens;

/// A `#pragma omp` line, from the word after those.
class Directive {
 public:
  explicit Directive(std::string_view text) : tokens_(text, false) {}

  [[nodiscard]] const std::string& first_word() const { return tokens_[0].text; }
  [[nodiscard]] bool has(std::string_view word) const { return !places_of({word}).empty(); }

  /// Such a loop's `scan` must stand directly in its body, where a mark would come between.
  [[nodiscard]] bool scans() const {
    return std::ranges::any_of(places_of({"reduction"}),
                               [&](std::size_t at) { return tokens_[at + 2].text == "inscan"; });
  }

  [[nodiscard]] std::string argument_of(std::string_view clause, const char* otherwise) const {
    const std::vector<std::size_t> places = places_of({clause});
    return places.empty() ? otherwise : text_of(places[0] + 2, tokens_.partner(places[0] + 1));
  }

  /// How many iterations may run at once, or 0 for any number. A false `if` clause allows one.
  [[nodiscard]] std::string safe_length() const {
    std::string length = argument_of("safelen", "0");
    for (const std::size_t clause : places_of({"if"})) {
      const bool has_modifier = tokens_[clause + 2].is_name() && tokens_[clause + 3].text == ":";
      if (has_modifier && tokens_[clause + 2].text != "simd") continue;
      length = fmt::format("({}) ? ({}) : 1",
                           text_of(clause + (has_modifier ? 4 : 2), tokens_.partner(clause + 1)),
                           length);
    }
    return length;
  }

  /// The address and the size of each variable of which every lane has a copy. Where the copy of a
  /// section of an array lies is not known, so that stands for the whole frame.
  [[nodiscard]] std::string private_variables() const {
    std::string list;
    for (const std::size_t clause :
         places_of({"private", "firstprivate", "lastprivate", "linear", "reduction"})) {
      const auto [begin, end] = items_of(clause);
      for (std::size_t at = begin; at < end; ++at) {
        if (tokens_[at].text == "[") list += "(void*)1, 0UL, ";
        if (tokens_[at].is_name() && tokens_[at + 1].is_one_of({",", ")", ":"}))
          list += fmt::format("(const volatile void*)&{0}, sizeof {0}, ", tokens_[at].text);
        if (tokens_[at].text == "[") at = tokens_.partner(at);
      }
    }
    return list;
  }

 private:
  [[nodiscard]] std::string text_of(std::size_t begin, std::size_t end) const {
    std::string text;
    for (std::size_t at = begin; at < end; ++at) text.append(tokens_[at].text).append(" ");
    return text;
  }

  [[nodiscard]] std::vector<std::size_t> places_of(
      std::initializer_list<std::string_view> words) const {
    std::vector<std::size_t> places;
    for (std::size_t at = 0; at < tokens_.size(); at = std::max(at, tokens_.partner(at)) + 1) {
      if (tokens_[at].is_one_of(words)) places.push_back(at);
    }
    return places;
  }

  /// A colon ends the list of `linear`, and begins that of any other clause.
  [[nodiscard]] std::pair<std::size_t, std::size_t> items_of(std::size_t clause) const {
    const std::size_t end = tokens_.partner(clause + 1);
    for (std::size_t at = clause + 2; at < end; at = std::max(at, tokens_.partner(at)) + 1) {
      if (tokens_[at].text != ":") continue;
      return tokens_[clause].text == "linear" ? std::pair{clause + 2, at} : std::pair{at + 1, end};
    }
    return {clause + 2, end};
  }

  Tokens tokens_;
};

class LoopMarker {
 public:
  explicit LoopMarker(const std::string& text) : text_(text), tokens_(text, false) {
    constexpr std::string_view pragma = "#pragma omp ";
    for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end + 1, ++line_) {
      end = std::min(text.find('\n', begin), text.size());
      std::string_view line{&text[begin], end - begin};
      line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
      if (line.starts_with("# ")) follow_line_marker(line);
      if (line.starts_with(pragma)) mark(Directive(line.substr(pragma.size())), begin, end);
    }
  }

  [[nodiscard]] bool has_marks() const { return !insertions_.empty(); }

  [[nodiscard]] std::string marked_text(bool is_cxx) const {
    // The first line names the file for the debug information.
    std::size_t copied = text_.find('\n') + 1;
    std::string marked = text_.substr(0, copied);
    for (const char* function :
         {"loop(void)", "begin(void*, long, ...)", "order(void)", "end(void)"})
      marked += fmt::format("{}int rouse_simd_{};", is_cxx ? "extern \"C\" " : "", function);
    marked.append("\n").append(text_, 0, copied);
    for (const auto& [offset, insertion] : insertions_)
      marked.append(text_, copied, offset - copied).append(insertion), copied = offset;
    return marked.append(text_, copied);
  }

 private:
  void follow_line_marker(std::string_view marker) {
    const std::size_t quote = marker.find('"');
    if (quote == marker.npos) return;
    line_ = std::strtol(&marker[2], nullptr, 10) - 1;
    file_ = marker.substr(quote, marker.rfind('"') + 1 - quote);
  }

  /// The iterations of a `loop` construct may run in any way, and so in lanes too.
  void mark(const Directive& directive, std::size_t begin, std::size_t end) {
    if (!(directive.has("simd") || directive.has("loop")) || directive.first_word() == "declare")
      return;
    const std::size_t at = token_after(end);
    if (directive.first_word() == "ordered") {
      // Such a region runs for one iteration after another, so the check of each ends here.
      insertions_[tokens_[at].offset] += "if (rouse_simd_order()) {} else ";
      return;
    }
    if (tokens_[at].text != "for") return;
    if (!directive.scans()) mark_body(directive, at);
    // Nothing may stand between `target` and `teams`. A league begins with a request anyway, as
    // does the part of each other thread of a team, and that has the same effect.
    if (directive.first_word() != "teams")
      insertions_[begin] +=
          fmt::format("if (rouse_simd_loop()) {{}} else\n# {} {}\n", line_, file_);
  }

  void mark_body(const Directive& directive, std::size_t at) {
    const long depth = std::strtol(directive.argument_of("collapse", "1").c_str(), nullptr, 10);
    for (long loop = 0; loop < depth; ++loop) {
      while (at < tokens_.size() && tokens_[at].text != "for") ++at;
      at = tokens_.partner(at + 1);
    }
    if (tokens_[at].text != ")") return;
    // A loop of one round, so that `continue` leads to the closing call too.
    insertions_[tokens_[at].offset + 1] += fmt::format(
        " for (int rouse_once = rouse_simd_begin(__builtin_frame_address(0), (long)({}), "
        "{}(void*)0);"
        " rouse_once; rouse_once = rouse_simd_end()) ",
        directive.safe_length(), directive.private_variables());
  }

  [[nodiscard]] std::size_t token_after(std::size_t offset) {
    while (next_ < tokens_.size() && tokens_[next_].offset < offset) ++next_;
    return next_;
  }

  const std::string& text_;
  Tokens tokens_;
  std::size_t next_ = 0;
  long line_ = 1;
  std::string_view file_;
  std::map<std::size_t, std::string> insertions_;
};

}  // namespace

std::optional<std::string> mark_simd_loops(const std::string& preprocessed, bool is_cxx) {
  if (preprocessed.find("#pragma omp ") == std::string::npos) return std::nullopt;
  const LoopMarker marker(preprocessed);
  return marker.has_marks() ? std::optional(marker.marked_text(is_cxx)) : std::nullopt;
}

}  // namespace rouse::toolchain
