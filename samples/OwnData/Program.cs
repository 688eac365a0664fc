using System.CommandLine;

// This is `mtw fit`. Each --label takes one name here, so that the file may follow it.
return Cli.Run(FitCommand.Define(new RootCommand(FitCommand.Description), labelTakesSeveral: false), args);
