#include "core/base/source_seeds.hpp"

namespace rouse::core {
namespace {

/// As in `rand_r(&self->seeds[i])`.
bool is_state_of_rand_r(const Tokens& tokens, std::size_t at) {
  const std::size_t close = (tokens[at + 1].text == "[" ? tokens.partner(at + 1) : at) + 1;
  return tokens[close].text == ")" && tokens[tokens.partner(close) - 1].text == "rand_r";
}

bool is_written_or_declared(const Tokens& tokens, std::size_t at) {
  const std::size_t next = (tokens[at + 1].text == "[" ? tokens.partner(at + 1) : at) + 1;
  return tokens[next].text == "=" ||
         (tokens[next].text == ";" && tokens[at - 1].is_one_of({"unsigned", "int", "uint32_t"}));
}

}  // namespace

bool sets_only_a_seed(const Tokens& tokens, int line) {
  std::string name;
  int statements = 0;
  for (std::size_t at = 1; at < tokens.size(); ++at) {
    if (tokens[at].line != line) continue;
    statements += tokens[at].is_one_of({";", ","}) ? 1 : 0;
    if (tokens[at].text != "=") continue;
    if (!name.empty()) return false;
    name = tokens[(tokens[at - 1].text == "]" ? tokens.partner(at - 1) : at) - 1].text;
  }
  bool is_used = false;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    if (tokens[at].text != name || is_written_or_declared(tokens, at)) continue;
    if (!is_state_of_rand_r(tokens, at)) return false;
    is_used = true;
  }
  return is_used && statements == 1;
}

}  // namespace rouse::core
