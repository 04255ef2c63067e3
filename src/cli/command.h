#ifndef PANNIER_CLI_COMMAND_H_
#define PANNIER_CLI_COMMAND_H_

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace pannier {

// One argument of a subcommand, described without the parser's types, which are slow to compile.
struct Flag {
  enum class Kind {
    kValue,     // --name VALUE, at most once.
    kRepeated,  // --name VALUE, any number of times.
    kSwitch,    // --name
    kOperands,  // One or more arguments without a name.
  };

  std::string name;
  std::string value_name;
  std::string help;
  // Is given each value, and throws std::invalid_argument for a bad one. The caller adds the name.
  std::function<void(std::string_view value)> take;
  // Shown in the help and, unless it is empty, given to `take` where the flag is left out.
  std::string default_value = {};
  Kind kind = Kind::kValue;
};

// A subcommand. Its flags point into it.
class Command {
 public:
  struct About {
    std::string name;
    std::string summary;
    std::string notes;  // The end of its help, with an example.
  };

  virtual ~Command() = default;

  virtual About about() const = 0;
  virtual std::vector<Flag> Flags() = 0;

  // Throws std::invalid_argument for a mistake in the arguments, and others for other failures.
  virtual void Run() = 0;
};

std::unique_ptr<Command> MakeAdviseCommand();
std::unique_ptr<Command> MakeReplayCommand();
std::unique_ptr<Command> MakePlanCommand();
std::unique_ptr<Command> MakeInspectCommand();
std::unique_ptr<Command> MakeConvertCommand();
std::unique_ptr<Command> MakeGenerateCommand();
std::unique_ptr<Command> MakeBenchCommand();
std::unique_ptr<Command> MakeFleetCommand();

}  // namespace pannier

#endif  // PANNIER_CLI_COMMAND_H_
