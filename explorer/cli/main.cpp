// The command line.

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/image/fixed_addresses.hpp"
#include "explorer/cli/building.hpp"
#include "explorer/cli/commands.hpp"
#include "explorer/cli/config.hpp"
#include "explorer/cli/gdb.hpp"
#include "explorer/cli/terminal.hpp"
#include "explorer/team/team.hpp"
#include "explorer/toolchain/compiler.hpp"
#include "explorer/toolchain/files.hpp"
#include "reports/text/text.hpp"

namespace rouse::cli {
namespace {

constexpr const char* examples = R"(Examples:
  rouse check lost-wakeup                      the story of a deadlock
  rouse check lost-wakeup --semantics hoare    the same code, proved
  rouse check queue.cpp --set items=2          your own file, with a parameter
  rouse check pool.cpp main.cpp -- -Iinclude   an ordinary program; compiler flags follow --
  rouse check ./queue_test                     each case of a built GoogleTest program
  rouse test stress.cpp                        any size: whole runs where a proof does not fit
  rouse build -- make                          a project's own build; then: rouse test ./program
  rouse test build --baseline known.json       every test of a build folder; only new bugs fail
  rouse check queue.cpp --output bug.json      save the trace, then: rouse replay bug.json
  rouse fix pool.cpp main.cpp                  a small edit that mends the bug, with a proof
  rouse matrix if-not-while                    under which semantics does it hold?
  rouse check lost-wakeup --output bug.html    the story as a page, for a projector
  rouse play lost-wakeup                       you are the scheduler
  rouse simulate blocking-queue --compare semantics=mesa,hoare
  rouse exercise lost-wakeup --into handout    then: rouse grade answers --output marks.html

Exit status: 0 no bug, 1 a bug, 2 an error, 3 a limit or Ctrl-C ended the search.)";

class CommandLine {
 public:
  explicit CommandLine(Invocation& invocation) : invocation_(invocation) {
    app_.set_version_flag("--version", "rouse " ROUSE_VERSION);
    app_.footer(examples);
    app_.allow_extras();
    app_.require_subcommand(0, 1);
    app_.get_formatter()->column_width(32);

    add_checking(
        add("check", "Explore every interleaving; prove it or tell the bug", check_command))
        .add_flag("--or-suite", invocation.may_be_suite,
                  "Act as rouse suite if there are several scenarios, or expectations");
    CLI::App& test = add_checking(
        add("test", "For CI, at any size: a proof if it fits the budget, and else whole runs",
            check_command));
    test.preparse_callback([this](std::size_t /*count*/) {
      invocation_.accepts_runs = true;
      invocation_.lists_all_findings = true;
    });
    // The target may stand in rouse.toml.
    test.get_option("target")->required(false);
    add_config(test);

    add("build", "Run a project's own build, so that its programs can be checked in full",
        build_command)
        .footer(build_help);

    CLI::App& replay = add("replay", "Run a saved schedule again on the real code", replay_command);
    replay.add_option("trace", invocation.trace_file, "A JSON report of rouse check")->required();
    add_target(replay, "Sources to use in place of those that the trace names");
    replay
        .add_option("--finding", invocation.finding,
                    "Which of the report's findings, by its id or its number")
        ->type_name("ID");
    replay.add_flag("--gdb", invocation.uses_gdb, "Run it under gdb, which stops in your code");
    add_number(replay, "--step", invocation.stop_step,
               "The step at which gdb stops (default: the last)");
    add_output(replay, result_formats);

    CLI::App& list =
        add("list", "List the catalogue, or the scenarios in some files", list_command);
    add_target(list, "Source files; the catalogue by default");
    add_format(list, {"text", "json", "markdown"});

    CLI::App& show = add("show", "Show a scenario's lesson, parameters and source", show_command);
    add_target(show, "A catalogue name, or source files")->required();

    CLI::App& matrix =
        add("matrix", "Tabulate verdicts over semantics, spurious wakeups and wake order",
            matrix_command);
    add_target(matrix, "A catalogue name, or source files")->required();
    add_search_options(matrix);
    add_output(matrix, {"text", "json", "html"});

    CLI::App& suite = add("suite", "Check every declared expectation", suite_command);
    add_target(suite, "Catalogue names or source files; the whole catalogue by default");
    add_search_options(suite);
    add_output(suite, suite_formats);

    CLI::App& simulate =
        add("simulate", "Measure seeded runs in virtual time: throughput, waits, overtakes",
            simulate_command);
    add_target(simulate, "Catalogue names to compare, or source files")->required();
    simulate
        .add_option("--compare", invocation.comparisons,
                    "A column for each value of an option, a parameter or `scenario`; repeatable")
        ->type_name("NAME=A,B")
        ->allow_extra_args(false);
    add_number(simulate, "--steps", invocation.steps,
               "Cut a run off after this many steps (default: 2000)");
    add_search_options(simulate);
    add_output(simulate, {"text", "json", "html"});

    CLI::App& play = add("play", "Be the scheduler, in the terminal or in a browser", play_command);
    add_target(play, "A catalogue name, or source files")->required();
    add_search_options(play);
    add_files(play, "Write the game as a page, and do not play here", {"html"});

    CLI::App& advise =
        add("advise", "Prove which signals, broadcasts and memory orders could be weaker",
            advise_command);
    add_target(advise, "A catalogue name, or source files")->required();
    add_search_options(advise);
    add_output(advise, {"text", "json"});

    CLI::App& fix = add("fix", "Find a small edit that mends the bug, and prove it", fix_command);
    add_target(fix, "Source files")->required();
    fix.add_flag("--write", invocation.writes, "Apply the diff, once it is proved");
    add_search_options(fix);

    add_classroom();
  }

  int run(const std::vector<std::string>& arguments) {
    if (const std::optional<int> status = parse(arguments)) return *status;
    CLI::App& command = *app_.get_subcommands().front();
    const bool has_config =
        command.get_option_no_throw("--config") != nullptr &&
        (command.count("--config") > 0 ? !config_file_.empty() : fs::exists(config_file_));
    const Config config = has_config ? read_config(config_file_) : Config{};
    configure(command, config.entries);
    if (command_ == grade_command) add_cases(config, arguments);
    add_implied_options();
    if (command_ == check_command && invocation_.target.words.empty())
      throw core::Error("name a target, here or in rouse.toml; see rouse test --help");
    invocation_.output.check_spares(invocation_.baseline,
                                    "the baseline; to renew that, add --baseline ''");
    for (const std::string& file : invocation_.suppressions)
      invocation_.output.check_spares(file, "the suppressions");
    invocation_.output.check_files(file_formats_[&command]);
    // What an earlier run left in those files must not pass for this run's report.
    reports_failure_to_files_ = command_ == check_command || command_ == suite_command;
    return command_(invocation_);
  }

  [[nodiscard]] bool reports_failure_to_files() const { return reports_failure_to_files_; }

 private:
  using Command = int (*)(const Invocation&);

  /// Returns an exit status if there is no command to run.
  std::optional<int> parse(std::vector<std::string> arguments) {
    const auto dashes = std::find(arguments.begin(), arguments.end(), "--");
    if (dashes != arguments.end())
      invocation_.target.compiler_flags.assign(dashes + 1, arguments.end());
    arguments.erase(dashes, arguments.end());
    std::reverse(arguments.begin(), arguments.end());
    try {
      app_.parse(arguments);
    } catch (const CLI::Success& help) {
      return app_.exit(help);
    } catch (const CLI::ParseError& error) {
      throw core::Error(std::string(error.what()) + "; see rouse --help");
    }
    reject_extras();
    if (command_ == nullptr) {
      std::fputs(app_.help().c_str(), stderr);
      return core::exit_code(Verdict::error);
    }
    if (explorer::has_mpi_ranks() && command_ != check_command)
      throw core::Error("only rouse check and rouse test can share their work under mpirun");
    return std::nullopt;
  }

  void add_implied_options() {
    core::Options& options = invocation_.options;
    if (invocation_.accepts_runs) options.insert(options.begin(), {"budget", "20"});
    // Whatever is printed now decides something.
    if (invocation_.target.assignment.watches_output())
      options.insert(options.end(), {{"counters", "run"}, {"clock", "real"}});
    core::Settings{}.apply(options);
  }

  /// The command line wins over a case's own options, and those over the file's.
  void add_cases(Config config, const std::vector<std::string>& arguments) {
    if (invocation_.build_command.empty() != invocation_.built_program.empty())
      throw core::Error(
          "build and program go together: a command, and the executable that it leaves");
    if (config.cases.empty() && !invocation_.build_command.empty()) config.cases.emplace_back();
    for (const ConfigCase& one : config.cases) {
      const auto invocation = std::make_shared<Invocation>();
      CommandLine line(*invocation);
      line.parse(arguments);
      line.configure(*line.app_.get_subcommands().front(), one.entries);
      line.configure(*line.app_.get_subcommands().front(), config.entries);
      invocation->accepts_runs = true;
      line.add_implied_options();
      invocation_.cases.push_back({one.name, one.points, invocation});
    }
  }

  CLI::App& add(const char* name, const char* help, Command command) {
    return *app_.add_subcommand(name, help)->callback([this, command] { command_ = command; });
  }

  CLI::App& add_checking(CLI::App& command) {
    add_target(command,
               "A catalogue name; source files, with a compile_commands.json or not; an "
               "executable; or a build folder")
        ->required();
    add_triage(command);
    add_search_options(command);
    command.add_flag(
        "--explain-proof", invocation_.output.explains_proof,
        "Print each pass that was made, and each assumption that the verdict rests on");
    add_output(command, result_formats);
    return command;
  }

  void add_triage(CLI::App& command) {
    const auto set_findings = [this](const std::string& value) {
      if (value != "first" && value != "all")
        throw core::Error("--findings takes first or all, not '" + value + "'");
      invocation_.lists_all_findings = value == "all";
    };
    command
        .add_option_function<std::string>(
            "--findings", set_findings,
            "Stop at the first new bug, or list each distinct one (default: first; all for test)")
        ->type_name("first|all")
        ->take_last();
    command
        .add_option("--baseline", invocation_.baseline,
                    "An earlier JSON report, whose findings do not fail the command")
        ->type_name("FILE")
        ->take_last();
    command
        .add_option("--suppressions", invocation_.suppressions,
                    "Findings that do not fail it, in ThreadSanitizer's format; repeatable")
        ->type_name("FILE")
        ->allow_extra_args(false);
  }

  void add_classroom() {
    CLI::App& exercise =
        add("exercise", "Write a bug of the catalogue as a file for a student to mend",
            exercise_command);
    exercise
        .add_option("name", invocation_.exercise,
                    "Which; with none, they are listed from easy to hard")
        ->type_name("");
    exercise
        .add_option("--into", invocation_.folder, "The folder to write it in (default: this one)")
        ->type_name("DIR");
    exercise.add_flag("--solution", invocation_.is_solved, "Write it with the catalogue's fix");
    add_format(exercise, {"text", "json"});

    CLI::App& grade =
        add("grade", "Check each file or subfolder of a folder as one submission", grade_command);
    grade.footer(
        "Each submission gets 10 s unless --time-limit says otherwise. With --build, or with "
        "cases\n"
        "and points in rouse.toml, each case runs as rouse test does.\n"
        "rouse is not a sandbox: the code is compiled and run with your rights.");
    grade.add_option("folder", invocation_.folder, "As a course system exports it")
        ->type_name("")
        ->required();
    grade
        .add_option("--with", invocation_.teachers_files,
                    "A source file or header to build with each; repeatable")
        ->type_name("FILE")
        ->allow_extra_args(false);
    grade
        .add_option("--build", invocation_.build_command,
                    "The command that builds a submission, such as make")
        ->type_name("COMMAND")
        ->take_last();
    grade.add_option("--program", invocation_.built_program, "The executable that it leaves")
        ->type_name("FILE")
        ->take_last();
    add_config(grade);
    add_triage(grade);
    add_scenario(grade);
    add_search_options(grade);
    add_format(grade, {"text", "csv", "json", "gradescope"});
    add_files(grade, "Also write the marks to a file", {"text", "csv", "html", "json"});
  }

  void add_config(CLI::App& command) {
    command
        .add_option("--config", config_file_,
                    "The file to read options from (default: rouse.toml, if it is there)")
        ->type_name("FILE")
        ->take_last();
  }

  static CLI::Option* option_for(CLI::App& command, const std::string& key) {
    if (key == "config" || key == "help") return nullptr;
    return command.get_option_no_throw(key == "target" ? key : "--" + key);
  }

  /// Gives the command those options of the file that the command line has left open.
  void configure(CLI::App& command, const std::vector<ConfigEntry>& entries) {
    const core::Options given = std::exchange(invocation_.options, {});
    for (const ConfigEntry& entry : entries) {
      try {
        configure(command, entry);
        core::Settings{}.apply(invocation_.options);
      } catch (const std::runtime_error& error) {
        throw core::Error(entry.place + ": " + error.what());
      }
    }
    invocation_.options.insert(invocation_.options.end(), given.begin(), given.end());
  }

  void configure(CLI::App& command, const ConfigEntry& entry) {
    if (entry.key == "compiler-flags") {
      std::vector<std::string>& flags = invocation_.target.compiler_flags;
      flags.insert(flags.begin(), entry.values.begin(), entry.values.end());
    } else if (CLI::Option* option = option_for(command, entry.key)) {
      // Each parameter is an option of its own.
      if (entry.values.empty() || (option->count() > 0 && entry.key != "set")) return;
      option->clear();
      option->add_result(entry.values)->run_callback();
    } else {
      // One file may serve both commands.
      std::vector<std::string> keys{"compiler-flags"};
      for (const char* name : {"test", "grade"}) {
        if (option_for(*app_.get_subcommand(name), entry.key) != nullptr) return;
        for (const CLI::Option* known : app_.get_subcommand(name)->get_options())
          keys.push_back(known->get_single_name());
      }
      throw core::Error("there is no option '" + entry.key + "'" +
                        core::suggestion(entry.key, keys));
    }
  }

  void add_scenario(CLI::App& command) {
    command.add_option("--scenario", invocation_.target.scenario, "Which of a file's scenarios")
        ->type_name("NAME");
  }

  CLI::Option* add_target(CLI::App& command, const char* help) {
    add_scenario(command);
    return command.add_option("target", invocation_.target.words, help)->type_name("");
  }

  static void add_number(CLI::App& command, const std::string& name, std::uint64_t& number,
                         const char* help) {
    const auto set = [name, &number](const std::string& text) {
      const std::int64_t value = core::parse_integer(text).value_or(0);
      if (value <= 0) throw core::Error(name + " takes a number above 0, not '" + text + "'");
      number = value;
    };
    command.add_option_function<std::string>(name, set, help)->type_name("N")->take_last();
  }

  void add_format(CLI::App& command, const std::vector<std::string>& formats) {
    const auto set = [this, formats](const std::string& format) {
      if (std::find(formats.begin(), formats.end(), format) == formats.end()) {
        throw core::Error("--format takes " + core::in_prose(formats, "or") + ", not '" + format +
                          "'");
      }
      invocation_.output.format = format;
    };
    command
        .add_option_function<std::string>("--format", set,
                                          "What to print: " + core::in_prose(formats, "or"))
        ->type_name("NAME")
        ->take_last();
  }

  void add_files(CLI::App& command, const std::string& help,
                 const std::vector<std::string>& formats) {
    file_formats_[&command] = formats;
    command
        .add_option("--output", invocation_.output.files,
                    help + " (" + extensions_of(formats) + "); repeatable")
        ->type_name("FILE")
        ->allow_extra_args(false);
  }

  void add_output(CLI::App& command, const std::vector<std::string>& formats) {
    add_format(command, formats);
    add_files(command, "Also write the report to a file", formats);
    command.add_flag("--unfold", invocation_.output.unfolds,
                     "Show every step of a program's story, those inside libraries too");
  }

  void add_search_options(CLI::App& command) {
    for (const core::OptionSpec& spec : core::option_specs()) {
      const std::string name(spec.name);
      command.add_option("--" + name)
          ->description(std::string(spec.help))
          ->type_name(std::string(spec.values))
          ->take_all()
          ->each([this, name](const std::string& value) {
            invocation_.options.emplace_back(name, value);
          });
    }
    command
        .add_option("--arg", invocation_.target.arguments,
                    "An argument for the program's main; repeatable")
        ->type_name("TEXT")
        ->allow_extra_args(false);
    const auto read_input = [this](const std::string& file) {
      invocation_.target.input = toolchain::read_file(file == "-" ? "/dev/stdin" : file);
    };
    command
        .add_option_function<std::string>(
            "--stdin", read_input, "What the program reads from standard input; - for rouse's own")
        ->type_name("FILE")
        ->take_last();
    add_assignment(command);
  }

  void add_assignment(CLI::App& command) {
    core::Assignment& assignment = invocation_.target.assignment;
    const auto add_file = [&](const char* name, const char* help, auto take) {
      return command.add_option(name)->description(help)->type_name("FILE")->take_all()->each(take);
    };
    add_file("--observer", "C or C++ that is called with each line of output, and may assert",
             [&assignment](const std::string& file) {
               toolchain::read_file(file);
               if (!toolchain::is_source(file))
                 throw core::Error("--observer takes a C or C++ source file, not " + file);
               assignment.observer = fs::absolute(file).lexically_normal();
             });
    add_file("--expect-output", "What every run must print, but for spaces at the ends of lines",
             [&assignment](const std::string& file) {
               assignment.expected_output = toolchain::read_text_file(file);
             });
    add_file("--client", "A peer connects to the program and sends these bytes; repeatable",
             [&assignment](const std::string& file) {
               assignment.clients.push_back(toolchain::read_file(file));
             });
  }

  void reject_extras() {
    const std::vector<std::string> extras = app_.remaining(true);
    if (extras.empty()) return;
    const std::string word = extras.front().substr(0, extras.front().find('='));
    std::vector<std::string> known;
    if (command_ == nullptr) {
      for (const CLI::App* command : app_.get_subcommands({})) known.push_back(command->get_name());
      const std::string hint = core::suggestion(word, known);
      throw core::Error("unknown command '" + word + "'" +
                        (hint.empty() ? "; see rouse --help" : hint));
    }
    CLI::App* command = app_.get_subcommands().front();
    for (const CLI::Option* option : command->get_options()) known.push_back(option->get_name());
    const bool is_compiler_flag = word.size() > 2 && word[0] == '-' && word[1] != '-';
    throw core::Error(
        command->get_name() + " has no option " + word +
        (is_compiler_flag ? "; compiler flags follow --" : core::suggestion(word, known)));
  }

  Invocation& invocation_;
  CLI::App app_{
      "rouse tries every interleaving of real C++, and answers with a proof or the shortest story "
      "of the bug.",
      "rouse"};
  Command command_ = nullptr;
  std::string config_file_ = "rouse.toml";
  bool reports_failure_to_files_ = false;
  std::map<const CLI::App*, std::vector<std::string>> file_formats_;
};

/// Even a command line that cannot be parsed is answered in the format that it asks for.
std::string format_asked_for(const std::vector<std::string>& arguments) {
  std::string line = " " + core::join(arguments, " ") + " ";
  core::replace_all(line, " --format=", " --format ");
  for (const std::string& format : result_formats) {
    if (line.find(" --format " + format + " ") != std::string::npos) return format;
  }
  return "text";
}

int report_failure(Verdict verdict, const std::string& message, const Invocation& invocation,
                   bool to_files) {
  core::Result result;
  result.scenario = core::join(invocation.target.words, " ");
  result.verdict = verdict;
  result.message = message;
  const reports::Survey survey = reports::survey_of(result);
  const Renderers renderers = renderers_of(survey);
  const std::string format = format_asked_for(invocation.arguments);
  try {
    if (format != "text") print(renderers.at(format)({}));
    for (const std::string& file :
         to_files ? invocation.output.files : std::vector<std::string>{}) {
      toolchain::write_file(file, renderers.at(format_of(file))({}));
    }
    if (format != "text") return core::exit_code(verdict);
  } catch (const core::Error&) {  // NOLINT(bugprone-empty-catch): stderr is still open
  }
  std::fputs(reports::text_report(result, {}).c_str(), stderr);
  return core::exit_code(verdict);
}

}  // namespace
}  // namespace rouse::cli

int main(int count, char** words) {
  using rouse::Verdict;
  namespace cli = rouse::cli;
  if (const auto status = cli::run_if_part_of_a_build({words + 1, words + count})) return *status;
  rouse::core::restart_without_randomisation(words);
  cli::catch_interrupts();
  cli::Invocation invocation;
  invocation.arguments.assign(words + 1, words + count);
  cli::CommandLine command_line(invocation);
  try {
    if (invocation.arguments.empty()) {
      invocation.arguments = cli::arguments_from_gdb();
      invocation.is_under_gdb = !invocation.arguments.empty();
    }
    return command_line.run(invocation.arguments);
  } catch (const rouse::core::Stopped& stopped) {
    return cli::report_failure(Verdict::incomplete, stopped.what(), invocation,
                               command_line.reports_failure_to_files());
  } catch (const std::exception& error) {
    return cli::report_failure(Verdict::error, error.what(), invocation,
                               command_line.reports_failure_to_files());
  }
}
