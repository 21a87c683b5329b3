//! `finita serve`: the server, and the worker processes that it starts as copies of this command.

mod assembly;
mod pages;
mod worker;

use std::io::ErrorKind;
use std::path::Path;

use finita_ir::Channel;
use finita_web::{Access, Server, Settings};

use crate::arguments::Serve;
use crate::console;
use crate::failure::Failure;
use crate::source::read_program;

pub(crate) fn serve(arguments: &Serve) -> Result<(), Failure> {
    if arguments.worker {
        return worker::work(arguments);
    } else if arguments.program.as_deref() == Some(Path::new("-")) {
        return Err(Failure::usage(
            "`serve` reads its program for each request, so it needs a file",
        ));
    }
    let (source, _) = assembly::served(arguments)?;
    source.compile(!arguments.settings.no_warn)?;
    let program = source.written()?;
    if let Some(input) = program.inputs.iter().find(|it| it.source.channel == Channel::Standard) {
        let name = &program.schema[input.relation].name;
        return Err(Failure::new(format!(
            "a served program cannot read `{name}` from standard input"
        )));
    }

    let flags = ["serve".into(), "--worker".into()].into_iter().chain(std::env::args_os().skip(2));
    let mut settings = Settings::new(std::env::current_exe()?, flags.collect());
    settings.address = (arguments.host, arguments.port).into();
    (settings.workers, settings.timeout) =
        (arguments.workers.into(), arguments.settings.timeout.unwrap_or(settings.timeout));
    if let Some(path) = &arguments.program {
        settings.program = path.file_name().map(|name| name.to_string_lossy().into());
        settings.workbook = path.with_extension("workbench.json");
    }
    settings.workbook = arguments.workbook.clone().unwrap_or(settings.workbook);
    if let Some(path) = &arguments.access {
        let access = Access::parse(&read_program(path)?, &assembly::sources(&program));
        let wrong = |(line, cause)| Failure::new(format!("{}:{line}: {cause}", path.display()));
        settings.access = Some(access.map_err(wrong)?);
    }
    source.close();

    let server = Server::bind(settings).map_err(|cause| match cause.kind() {
        ErrorKind::InvalidInput => Failure::usage(format!("{cause}; see `--access`")),
        ErrorKind::AddrInUse => Failure::new(format!("{cause}; `--port` chooses another")),
        _ => Failure::new(cause),
    })?;
    console::tell(&format!("The workbench is at http://{}/\n", server.address()?));
    Ok(server.run()?)
}
