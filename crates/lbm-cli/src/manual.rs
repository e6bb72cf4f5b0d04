//! Shell completions and the manual page, from the definition of the command line.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use lbm::Error;

use crate::arguments::Arguments;

pub(crate) fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "lbm", &mut script);
    String::from_utf8_lossy(&script).into()
}

/// The page of the program, or of one of its commands, in roff.
pub(crate) fn page(name: Option<&str>) -> Result<String, Error> {
    let mut program = Arguments::command().disable_help_subcommand(true);
    program.build();
    let missing =
        |name| Error::Input(format!("there is no command `{name}`; `lbm --help` lists them"));
    let command = name
        .map_or(Ok(&program), |name| program.find_subcommand(name).ok_or_else(|| missing(name)))?;
    let mut page = Vec::new();
    Man::new(command.clone())
        .render(&mut page)
        .map_err(|error| Error::Failed(error.to_string()))?;
    Ok(String::from_utf8_lossy(&page).into())
}
