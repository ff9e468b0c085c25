// The play command.

#include <unistd.h>

#include <iostream>

#include "core/base/text.hpp"
#include "core/result/scenario.hpp"
#include "explorer/checking/verdicts.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/lessons.hpp"
#include "explorer/cli/terminal.hpp"
#include "explorer/play/game_graph.hpp"
#include "explorer/play/player.hpp"
#include "reports/text/position.hpp"
#include "reports/text/text.hpp"

namespace rouse::cli {
namespace {

constexpr const char* help =
    "Type a move's number or its thread's name, or: undo, hint, trace, save FILE, help, quit.\n";

/// A conversation with the user, or with a pipe.
class Table {
 public:
  using Label = std::function<core::Result(core::Result)>;

  Table(core::Machine& machine, Label label) : player_(machine), label_(std::move(label)) {}

  /// Returns the exit status: that of the run as it stands, or 2 if a pipe sent a bad command.
  int play() {
    print(std::string("You are the scheduler. ") + help);
    show();
    for (std::string line; print(style_.bold("> ")), std::getline(std::cin, line);) {
      const std::string command(core::trimmed(line));
      if (!is_terminal_) print(reports::printable(command) + "\n");
      if (command == "quit" || command == "q") break;
      try {
        obey(command);
      } catch (const Refusal& refusal) {
        if (!is_terminal_) throw core::Error(refusal.what());
        print(reports::printable(refusal.what()) + "\n");
      }
    }
    if (!std::cin) print("\n");
    return is_bug(player_.run().verdict) ? 1 : 0;
  }

 private:
  struct Refusal : core::Error {
    using Error::Error;
  };

  void obey(const std::string& command) {
    if (command.empty()) return;
    if (command == "help" || command == "?") return print(help);
    if (command == "hint" || command == "h") return hint();
    if (command == "trace" || command == "t")
      return print(reports::steps_text(player_.run(), 0, style_));
    if (command == "save" || command.starts_with("save "))
      return save(std::string(core::trimmed(command.substr(4))));
    if (command == "undo" || command == "u")
      return player_.undo() ? show() : print("There is nothing to undo.\n");
    const std::size_t known = player_.run().trace->steps.size();
    player_.pick(offer_named(command));
    if (!is_bug(player_.run().verdict)) print(reports::steps_text(player_.run(), known, style_));
    show();
  }

  [[nodiscard]] std::size_t offer_named(const std::string& command) const {
    const std::vector<core::Offer>& offers = player_.position().offers;
    if (offers.empty())
      throw Refusal("the run is over, so '" + command + "' is no move; undo, save or quit");
    for (std::size_t i = 0; i < offers.size(); ++i) {
      if (command == std::to_string(i + 1) || command == offers[i].thread) return i;
    }
    throw Refusal("'" + command + "' is no open move (1 to " + std::to_string(offers.size()) +
                  ") and no command; try help");
  }

  void show() const {
    const core::Position& position = player_.position();
    if (!position.verdict) {
      return print("\n" + reports::position_text(position, player_.run().trace->monitors, style_));
    }
    print("\n" +
          (is_bug(*position.verdict) ? reports::text_report(label_(player_.run()), style_)
                                     : "The program has finished, with no bug in this run.\n") +
          "\nThe run is over: undo, save FILE or quit.\n");
  }

  void hint() {
    if (player_.position().verdict) return print("The run is over.\n");
    const core::Position before = player_.position();
    const explorer::Player::Hint hint = player_.hint();
    const core::Position& now = player_.position();
    if (now.offers.size() != before.offers.size() || now.statuses != before.statuses) show();
    if (now.verdict) return;
    if (!hint.offer) {
      return print(hint.is_certain ? "No bug can be reached from here.\n"
                                   : "No bug lies near, and the rest is too large to search.\n");
    }
    print("Hint: " + std::to_string(*hint.offer + 1) + ") " +
          reports::printable(player_.position().offers[*hint.offer].thread) + ". That way lies " +
          std::string(to_string(hint.verdict)) + ", in " + core::counted(hint.moves, "move") +
          ".\n");
  }

  void save(const std::string& file) const {
    core::Result run = label_(player_.run());
    if (!is_bug(run.verdict)) {
      run.verdict = Verdict::no_bug_found;
      run.message = "none in this one run, which is no proof";
    }
    const reports::Survey survey = reports::survey_of(run);
    const Renderers renderers = renderers_of(survey);
    try {
      if (!renderers.contains(format_of(file)))
        throw core::Error("save takes a file that ends in " +
                          extensions_of({"text", "json", "html"}));
      toolchain::write_file(file, renderers.at(format_of(file))({}));
    } catch (const core::Error& error) {
      throw Refusal(error.what());
    }
    print("Saved " + reports::printable(file) + ".\n");
  }

  explorer::Player player_;
  Label label_;
  reports::Style style_ = stdout_style();
  bool is_terminal_ = isatty(STDIN_FILENO) != 0;
};

}  // namespace

int play_command(const Invocation& invocation) {
  const Collection collection(invocation.target.origin(), invocation.options);
  const abi::Scenario& scenario = collection.find(invocation.target.scenario_name());
  const posix::LinkedProgram linked = collection.link(scenario);
  const auto label = [&](core::Result result) {
    return collection.labelled(std::move(result), scenario);
  };

  int status = 0;
  const auto play = [&](core::Machine& machine, core::Result& result) {
    if (invocation.output.files.empty()) {
      Table table(machine, label);
      explorer::reject_unused_settings(machine, Verdict::ok);
      // There is no report to finish, so Ctrl-C need not wait for one.
      release_interrupts();
      status = table.play();
    } else {
      core::Game game = explorer::game_of(machine);
      explorer::reject_unused_settings(machine, Verdict::ok);
      game.about = label(game.about);
      for (const std::string& file : invocation.output.files) {
        toolchain::write_file(file, reports::html_game(game, source_reader(collection.origin()),
                                                       lesson_behind(game.about)));
        print("Wrote " + reports::printable(file) + ", a game of " +
              core::counted(game.nodes.size(), "position") + ".\n");
      }
    }
    result.verdict = Verdict::ok;
  };
  const core::Result ended = explorer::with_machine(
      linked.program, core::settings_for(scenario, invocation.options), play);
  if (ended.verdict == Verdict::incomplete) throw core::Stopped(ended.message);
  if (ended.verdict == Verdict::error) throw core::Error(ended.message);
  return status;
}

}  // namespace rouse::cli
