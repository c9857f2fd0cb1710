#include <CLI/CLI.hpp>
#include <regex>

#include "cli/commands.hpp"
#include "problem/case_text.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/version.hpp"

namespace cfmax {
namespace {

/// As SLURM prints times: [[D-]H:]MM:SS.
double secondsIn(const std::string& text) {
  static const std::regex form(R"((?:(?:(\d{1,5})-)?(\d{1,6}):)?(\d{1,2}):(\d{1,2}(?:\.\d{1,6})?))");
  std::smatch parts;
  double seconds = 0;
  if (text.size() < 32 && std::regex_match(text, parts, form)) {
    constexpr std::array<double, 4> units{86400, 3600, 60, 1};
    for (std::size_t i = 0; i < units.size(); ++i)
      seconds += parts[i + 1].matched ? units[i] * std::stod(parts[i + 1]) : 0;
  }
  if (seconds <= 0)
    refuse("--wall-time: expected a time above zero as H:MM:SS, such as 1:30:00, got \"{}\"", excerpt(text));
  return seconds;
}

}  // namespace

Invocation parseArguments(std::vector<std::string> arguments) {
  Invocation call;
  std::string out;
  std::optional<std::string> wallTime;
  bool overwrite = false;
  bool restart = false;
  CLI::App app("Maxwell's equations in time, at fourth order up to curved interfaces.", "cfmax");
  app.set_version_flag("--version", fmt::format("cfmax {}", version()));
  app.footer(
      "Exit status: 0 finished, 1 failed while running, 2 bad input, 3 stopped early with a checkpoint.");
  app.require_subcommand(0, 1);
  const auto add = [&](Command command, const char* name, const char* description) {
    CLI::App* sub =
        app.add_subcommand(name, description)->callback([&call, command] { call.command = command; });
    if (command > Command::Bands) return sub;
    sub->add_option("CASE", call.caseFile, "The case file")->required();
    sub->add_option("--set", call.overrides, "Override a key, as in grid.cells=96")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    if (command == Command::Check) return sub;
    sub->add_option("--out", out, "The output folder (default: out/<case stem>)")->type_name("DIR");
    sub->add_flag("--overwrite", overwrite, "Replace an earlier run in that folder");
    sub->add_flag("--quiet", call.quiet, "Print only warnings and errors");
    return sub;
  };
  CLI::App* run = add(Command::Run, "run", "Run a case");
  run->add_flag("--restart", restart, "Go on from the newest whole checkpoint, if there is one")
      ->excludes("--overwrite");
  run->add_option("--wall-time", wallTime, "Stop with a checkpoint before this time is up")
      ->type_name("H:MM:SS");
  run->footer("What follows -- goes to PETSc, as in -- -log_view.");
  CLI::App* check =
      add(Command::Check, "check", "Validate a case, and print its step, decomposition and memory");
  check->add_option("--ranks", call.ranks, "Plan for this many ranks")->check(CLI::Range(1, 1 << 20));
  check->add_flag("--plot", call.draws, "Draw the geometry, layer, sources, monitors and schemes");
  check->add_option("--out", out, "That picture's file (default: out/<case stem>.png)")
      ->type_name("FILE")
      ->needs("--plot");
  add(Command::Converge, "converge", "Run a case on several grids, and print errors and orders")
      ->add_option("--cells", call.cells, "Cells along x, as in 40,80,160")
      ->required()
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::Range(1, 1000000000));
  CLI::App* bands =
      add(Command::Bands, "bands", "Find a periodic case's resonances along a path of Bloch vectors");
  bands
      ->add_option("--path", call.path,
                   "Its corners in cycles per unit length, as in \"0,0 0.5,0 0.5,0.5 0,0\"")
      ->required();
  bands
      ->add_option("--points", call.points,
                   "Wave vectors in all, with the corners (default: 8 for each leg, and 1)")
      ->check(CLI::Range(1, 100000));
  add(Command::Plot, "plot", "Draw what output folders hold into DIR/plots")
      ->add_option("DIR", call.folders, "Output folders")
      ->required();
  add(Command::Keys, "keys", "Print the reference of case keys");

  std::reverse(arguments.begin(), arguments.end());
  try {
    app.parse(arguments);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0) refuse("{}; see cfmax --help", error.what());
    std::ostringstream text;
    app.exit(error, text);
    call.command = Command::Help;
    call.help = text.str();
    return call;
  }
  if (call.command == Command::Help)
    refuse("give a command: run, check, converge, bands, plot or keys; see cfmax --help");
  if (wallTime) call.wallSeconds = secondsIn(*wallTime);
  if (overwrite || restart)
    call.earlier = restart ? RunOptions::Earlier::Restart : RunOptions::Earlier::Overwrite;
  call.out = out.empty() ? "out" / std::filesystem::path(call.caseFile).stem() : std::filesystem::path(out);
  if (call.draws && out.empty()) call.out += ".png";
  return call;
}

Problem Invocation::readCase(const std::vector<std::string>& moreOverrides) const {
  CaseText text = CaseText::fromFile(caseFile);
  text.overrides = overrides;
  text.overrides.insert(text.overrides.end(), moreOverrides.begin(), moreOverrides.end());
  return readProblem(text);
}

}  // namespace cfmax
