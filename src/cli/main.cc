// The only file that includes CLI11.
#include <CLI/CLI.hpp>
#include <array>
#include <exception>
#include <memory>
#include <new>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/text.h"
#include "cli/command.h"
#include "cli/output.h"
#include "pannier/version.h"

namespace pannier {
namespace {

constexpr int kFailure = 1;
constexpr int kBadArguments = 2;

void Declare(CLI::App& parser, const Flag& flag) {
  if (flag.kind == Flag::Kind::kSwitch) {
    parser.add_flag(flag.name)->description(flag.help)->disable_flag_override();
    return;
  }
  const std::string suffix =
      flag.default_value.empty() ? "" : " (default: " + flag.default_value + ")";
  CLI::Option* option = parser.add_option(flag.name)->description(flag.help + suffix);
  option->type_name(flag.value_name);
  if (flag.kind == Flag::Kind::kRepeated) option->take_all();
  if (flag.kind == Flag::Kind::kOperands) option->required()->expected(1, -1)->allow_extra_args();
}

void Deliver(const CLI::App& parser, const Flag& flag) {
  const std::string name = flag.name.substr(flag.name.rfind(',') + 1);
  const std::vector<std::string>& values = parser.get_option(name)->results();
  try {
    if (values.empty() && !flag.default_value.empty()) flag.take(flag.default_value);
    for (const std::string& value : values) flag.take(value);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(name + ": " + error.what());
  }
}

void Run(int argc, char** argv) {
  const std::array commands = {MakeAdviseCommand(),  MakeReplayCommand(),  MakePlanCommand(),
                               MakeInspectCommand(), MakeConvertCommand(), MakeGenerateCommand(),
                               MakeBenchCommand(),   MakeFleetCommand()};
  CLI::App program("Tries Pannier's cache policies on real and synthetic traffic.", "pannier");
  program.set_version_flag("--version", "pannier " PANNIER_VERSION_STRING);
  program.require_subcommand(1);
  program.footer("Example:\n  pannier generate | pannier replay - --budget 1%,10%");
  for (const std::unique_ptr<Command>& command : commands) {
    const Command::About about = command->about();
    CLI::App& parser = *program.add_subcommand(about.name, about.summary)->footer(about.notes);
    for (const Flag& flag : command->Flags()) Declare(parser, flag);
  }

  try {
    program.parse(argc, argv);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    program.exit(request, text, text);
    Print(text.str());
    return;
  } catch (const CLI::ParseError& error) {
    if (program.get_subcommands().empty() && argc > 1 && argv[1][0] != '-') {
      std::vector<std::string_view> names;
      for (const CLI::App* parser : program.get_subcommands({}))
        names.push_back(parser->get_name());
      ThrowUnknown("subcommand", argv[1], names);
    }
    throw std::invalid_argument(std::string(error.what()) + "; try --help");
  }

  for (const std::unique_ptr<Command>& command : commands) {
    const CLI::App& parser = *program.get_subcommand(command->about().name);
    if (!parser.parsed()) continue;
    for (const Flag& flag : command->Flags()) Deliver(parser, flag);
    command->Run();
  }
}

}  // namespace
}  // namespace pannier

int main(int argc, char** argv) {
  try {
    pannier::Run(argc, argv);
    return 0;
  } catch (const std::invalid_argument& error) {
    pannier::PrintError(error.what());
    return pannier::kBadArguments;
  } catch (const std::bad_alloc&) {
    pannier::PrintError("out of memory");
  } catch (const std::exception& error) {
    pannier::PrintError(error.what());
  }
  return pannier::kFailure;
}
